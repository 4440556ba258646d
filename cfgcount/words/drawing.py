"""Language + a request → words, each exactly as likely as any other.

The first way that serves is taken: the objects of an unambiguous grammar; a small diagram; drawing
an object and keeping it with probability one over the parses of its word; a large diagram. Trials
with a fixed key tell how many objects are kept, so the way depends on neither seed nor count.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import count, islice
from typing import NamedTuple
from warnings import warn

import gmpy2

from cfgcount import limits, progress
from cfgcount.errors import Error
from cfgcount.formats.custom import Format
from cfgcount.formats.term import Term
from cfgcount.pipeline import Pipeline
from cfgcount.randomness import hashed_below
from cfgcount.sampling import output
from cfgcount.sampling.records import NO_TEXT, records
from cfgcount.sampling.requests import Request
from cfgcount.words.budget import STEP_SECONDS, Budget, Exhausted
from cfgcount.words.diagrams import Diagrams
from cfgcount.words.language import DIAGRAM_STEPS, Language

_SMALL_DIAGRAM = 50_000  # steps; not to be noticed beside the start of a command
_TRIAL_STEPS, _TRIAL_STEPS_A_CHARACTER = 3_000_000, 200  # The second lets one long word finish.
_ENOUGH_KEPT = 8  # to know the share within a factor of two
_RARELY = 10  # With more draws than this for one word, a large diagram is worth a try.
_WORD_SECONDS = 60.0  # the limit for one word
_SLOW = 10.0  # seconds; a longer job gets a note
_PLENTY = 1000  # Trials overrate the words by this factor less often than once in so many runs.
_PATIENCE = 50  # A word that is left stays unseen for so many rounds with probability e^−50.
_TRIAL_SEED = 0


class _Trials(NamedTuple):
    """Natural logarithms, of the draws that one word takes and of its seconds."""

    log_draws: float
    log_seconds: float


def words_of(stages: Pipeline, request: Request) -> Iterator[str]:
    """The word of each object that is drawn."""
    return map(bytes.decode, records(stages.samplers.text(request.ending(NO_TEXT), "word")))


class WordSampler:
    """A Source of words, which keeps its last way. An object is one derivation of its word."""

    def __init__(self, language: Language) -> None:
        self._language = language
        self._last: tuple[range, tuple[Diagrams, int] | _Trials] | None = None

    def terms(self, request: Request) -> Iterator[Term]:
        derivations = self._language.derivations
        return (derivations(word, request.sizes)[0] for word in self.words(request))

    def text(self, request: Request, format: str | Format) -> Iterator[bytes]:
        if format != "word":
            return output.text_of_terms(self.terms(request), format, request.end)
        if stages := self._unambiguous(request):
            return stages.samplers.text(request, format)
        return (word.encode() + request.end for word in self.words(request))

    def words(self, request: Request) -> Iterator[str]:
        """Raises an Error at once if there are too few, or if the grammar is too ambiguous."""
        if stages := self._unambiguous(request):
            return words_of(stages, request)
        if self._last is None or self._last[0] != request.sizes:
            self._last = request.sizes, self._chosen(request.sizes)
        way = self._last[1]
        if request.distinct:
            request.require_memory()
        if isinstance(way, _Trials) and request.distinct and not self._has_plenty(way, request):
            way = self._language.diagram(request.sizes, DIAGRAM_STEPS) or way
        if isinstance(way, _Trials):
            self._forecast(way, request)
            drawn = self._kept(words_of(self._language.stages, request.endless()), request)
        else:
            diagrams, words = way
            total = diagrams.count(words)
            if request.distinct:
                request.require_enough(total, "words")
            drawn = (diagrams.word(words, hashed_below(total, request.key, i)) for i in count())
        return _first(_distinct(drawn, request) if request.distinct else drawn, request.count)

    def _unambiguous(self, request: Request) -> Pipeline | None:
        stages = self._language.unambiguous
        if stages and request.distinct and not stages.samplers.has_plenty(request):
            request.require_enough(sum(stages.counts(request.sizes)), "words")
        return stages

    def _chosen(self, sizes: range) -> tuple[Diagrams, int] | _Trials:
        language = self._language
        objects = words_of(language.stages, Request(sizes, 0, _TRIAL_SEED, False, None).endless())
        if not language.weighted and (small := language.diagram(sizes, _SMALL_DIAGRAM)):
            return small
        trials = self._trials(objects, sizes)
        seldom = trials is None or trials.log_draws > math.log(_RARELY)
        if seldom and not language.weighted and (large := language.diagram(sizes, DIAGRAM_STEPS)):
            return large
        if trials is None:
            cause = "even counting the parses of one word takes too long"
        elif trials.log_seconds > math.log(_WORD_SECONDS):
            power = trials.log_draws / math.log(10)
            cause = f"trials kept only about one derivation in 10^{power:.0f}"
        else:
            return trials
        raise Error(
            f"the grammar is too ambiguous to draw words of {limits.sizes_text(sizes)}: {cause}; "
            "try a smaller size, or see what `cfgcount ambiguity` finds"
        )

    def _trials(self, objects: Iterator[str], sizes: range) -> _Trials | None:
        """None if not one of them could be parsed."""
        budget = Budget(_TRIAL_STEPS + _TRIAL_STEPS_A_CHARACTER * sizes[-1])
        kept, tried, steps = gmpy2.mpfr(0), 0, 0
        with suppress(Exhausted):
            while kept < _ENOUGH_KEPT:
                by_size = self._language.counter.parse(next(objects), budget).by_size
                kept += 1 / gmpy2.mpfr(sum(by_size[n] for n in by_size if n in sizes))
                budget.spend(1)
                tried, steps = tried + 1, budget.spent
        if not tried:
            return None
        log_kept = float(gmpy2.log(kept))
        return _Trials(math.log(tried) - log_kept, math.log(steps * STEP_SECONDS) - log_kept)

    def _has_plenty(self, trials: _Trials, request: Request) -> bool:
        objects = sum(self._language.stages.counts(request.sizes))
        log_words = float(gmpy2.log(objects)) - trials.log_draws
        return log_words > math.log(_PLENTY * (request.count + 1))

    def _forecast(self, trials: _Trials, request: Request) -> None:
        seconds = request.count * math.exp(trials.log_seconds)
        job = f"drawing {request.count:,} word{'s' * (request.count != 1)}"
        cause = f", since each takes {math.exp(trials.log_draws):,.0f} parses"
        if trials.log_draws > math.log(_RARELY):
            cause += "; the grammar is too ambiguous at this size"
        limits.require_time(seconds, limits.HOUR, job, cause)
        if seconds > _SLOW:
            warn(f"{job} takes about {limits.duration(seconds)}", stacklevel=2)

    def _kept(self, objects: Iterator[str], request: Request) -> Iterator[str]:
        key = b"keep" + request.key
        for index, word in enumerate(objects):
            if not hashed_below(self._language.parses(word, request.sizes), key, index):
                yield word


def _distinct(words: Iterator[str], request: Request) -> Iterator[str]:
    """Raises an Error if no new word comes for so long that none can be left."""
    seen: set[bytes] = set()
    repeats = 0
    for word in words:
        if (digest := hashlib.sha256(word.encode()).digest()) not in seen:
            seen.add(digest)
            repeats = 0
            yield word
        elif (repeats := repeats + 1) > _PATIENCE * (len(seen) + 1):
            sizes = limits.sizes_text(request.sizes)
            raise Error(f"no new word of {sizes} comes after the first {len(seen):,}")


def _first(words: Iterator[str], wanted: int) -> Iterator[str]:
    with progress.task("sampling") as report:
        for done, word in enumerate(islice(words, wanted)):
            report(done / wanted)
            yield word
