"""The public face of a grammar's words. As in Grammar, a method checks, locks, and asks a stage."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property
from typing import BinaryIO

from gmpy2 import mpz

from cfgcount import limits
from cfgcount.errors import Error, require_type
from cfgcount.formats.custom import Described
from cfgcount.ir.system import Number
from cfgcount.pipeline import Pipeline
from cfgcount.sampling import records
from cfgcount.sampling.requests import Request
from cfgcount.words.ambiguity import Ambiguity, search
from cfgcount.words.drawing import WordSampler
from cfgcount.words.language import Language


class Words:
    """The texts of a grammar's objects, each taken once however many objects have it.

    Made by `Grammar.words`. As there, n may be a `range`. A method raises an Error if the spec has
    labels, sets or cycles, since its objects are then more than their text.
    """

    def __init__(
        self, _grammar: Described, _stages: Callable[[], AbstractContextManager[Pipeline]]
    ) -> None:
        self._grammar, self._stages = _grammar, _stages

    def __repr__(self) -> str:
        return f"<Words of {self._grammar!r}>"

    @cached_property
    def _language(self) -> Language:
        with self._stages() as stages:
            return Language(stages)

    @cached_property
    def _sampler(self) -> WordSampler:
        return WordSampler(self._language)

    @contextmanager
    def _locked(self) -> Iterator[Language]:
        with self._stages():
            yield self._language

    def count(self, n: int | range) -> Number:
        """The exact number of words of size n. Raises an Error, which says why, if it is unknown.

        It is known if the grammar is regular, or LR(1) on characters, or if the words are few.
        """
        with self._locked() as language:
            return language.count(limits.sizes(n))

    def counts(self, n: int) -> list[Number]:
        """The counts of sizes 0 to n, each as `count` gives it."""
        with self._locked() as language:
            return language.counts(range(limits.size(n) + 1))

    def samples(
        self, n: int | range, count: int, *, seed: int | None = None, distinct: bool = False
    ) -> Iterator[str]:
        """So many words of size n, exactly uniform. With `distinct`, none comes twice.

        With weights, a word's odds are the mean weight of its derivations that are not forbidden.
        Raises an Error if there are no such words, or if the grammar is too ambiguous.
        """
        with self._locked() as language:
            return self._sampler.words(_request(language, n, count, seed, distinct))

    def write_samples(
        self,
        file: BinaryIO,
        n: int | range,
        count: int,
        *,
        seed: int | None = None,
        distinct: bool = False,
        format: str = "word",
        end: bytes = b"\n",
    ) -> None:
        """Writes the words of `samples` as a Grammar does. A format of trees shows a derivation."""
        records.require_writable(file, format, end)
        with self._locked() as language:
            request = _request(language, n, count, seed, distinct)
            pieces = records.written(self._sampler, request, format, self._grammar, end)
        file.writelines(pieces)

    def parses(self, word: str) -> Number:
        """How many objects, of any size, have this word: 0 if it is none of the grammar's."""
        require_type(word, str, "a word is a text")
        with self._locked() as language:
            language.require_unweighted("counting parses")
            return mpz(language.parses(word))

    def rank(self, word: str) -> Number:
        """The index of the object that has this word, as `Grammar.rank` gives it.

        Raises an Error, with its place, if there is no such object, and one if there are several.
        """
        require_type(word, str, "a word is a text")
        with self._locked() as language:
            term, *others = language.derivations(word)
            if others:
                shared = f"{mpz(language.parses(word))} objects share this word"
                raise Error(f"{shared}; the derivation format tells them apart")
            return language.stages.ranker.rank(f"{term:derivation}")

    def ambiguity(self, n: int) -> Ambiguity:
        """Searches the sizes up to n for a word with two derivations, the smallest first.

        The result has the `word` and its `derivations`, or else how far the search went.
        """
        with self._locked() as language:
            return search(language, limits.size(n))


def _request(
    language: Language, n: int | range, count: int, seed: int | None, distinct: bool
) -> Request:
    if distinct:
        language.require_unweighted("drawing without replacement")
    return Request(n, count, seed, bool(distinct), None)
