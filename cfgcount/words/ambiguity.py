"""Language + a size → a word with two derivations, or how far and how surely there is none.

No search can settle this for every grammar. One that is LR(1) has no such word. Otherwise all words
are checked in diagrams, from size 0 up while the steps last, and then random ones of larger sizes.
"""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

from cfgcount.formats.term import Term
from cfgcount.sampling.requests import Request
from cfgcount.words.budget import Budget, Exhausted
from cfgcount.words.diagrams import NO_WORDS, Diagrams
from cfgcount.words.drawing import words_of
from cfgcount.words.language import PROOF_STEPS, Language

SEARCH_STEPS = 2_000_000  # for each half of the search: a second or two
_MOST_TRIALS = 1000  # of one size
_LARGEST_TRIAL = 1000  # a size; its share of the steps parses only some dozen words
_SEED = 0


class Ambiguity(NamedTuple):
    """`word` has both `derivations`, or is None if no such word was found.

    No word has two derivations of the sizes up to `checked`, which is −1 if not even size 0 is
    cleared. `proven` says that none has at any size. `trials` maps larger sizes to the number of
    random objects whose word had one derivation. `outlines` show the derivations by their rules.
    """

    word: str | None
    derivations: tuple[Term, ...]
    checked: int
    trials: dict[int, int]
    proven: bool = False
    outlines: tuple[str, ...] = ()


def search(language: Language, n: int, steps: int = SEARCH_STEPS) -> Ambiguity:
    """Among the objects of sizes up to n. The result depends on the arguments alone."""
    if language.is_proven(min(steps, PROOF_STEPS)):
        return Ambiguity(None, (), n, {}, proven=True)
    word, checked = _among_all(language, n, Budget(steps))
    trials: dict[int, int] = {}
    if word is None and (sizes := range(checked + 1, min(n, _LARGEST_TRIAL) + 1)):
        word = _among_random(language, sizes, steps, trials)
    if word is None:
        return Ambiguity(None, (), checked, trials)
    derivations = tuple(language.derivations(word, range(n + 1)))
    outlines = tuple(language.outlines(word, range(n + 1)))
    return Ambiguity(word, derivations, checked, trials, outlines=outlines)


def _among_all(language: Language, n: int, budget: Budget) -> tuple[str | None, int]:
    """A word of the least size that has one, and the last size that has none."""
    diagrams, words = Diagrams(language.rules, budget, most=2), NO_WORDS
    for size in range(n + 1):
        try:
            budget.spend(1)
            # A word can have two sizes only if size is not length.
            words = diagrams.of_size(size, NO_WORDS if language.rules.size_is_length else words)
        except Exhausted:
            return None, size - 1
        if (word := diagrams.ambiguous_word(words)) is not None:
            return word, size - 1
    return None, n


def _among_random(
    language: Language, sizes: range, steps: int, trials: dict[int, int]
) -> str | None:
    """Tries sizes that about double, each with an equal share of the steps. Fills `trials`."""
    counts = language.stages.counts(sizes)
    present = [n for n, count in zip(sizes, counts, strict=True) if count]
    ladder: list[int] = []
    for n in present:
        if not ladder or n >= 2 * ladder[-1] or n == present[-1]:
            ladder.append(n)
    for n in ladder:
        budget = Budget(steps / len(ladder))
        drawn = words_of(language.stages, Request(n, _MOST_TRIALS, _SEED, False, None))
        with suppress(Exhausted):
            for word in drawn:
                by_size = language.counter.parse(word, budget).by_size
                if sum(by_size[size] for size in by_size if size <= sizes[-1]) > 1:
                    return word
                trials[n] = trials.get(n, 0) + 1
    return None
