"""Pipeline → exact counts of its words, and the parses of one word.

Words are counted as the objects of a grammar that is known to have one derivation for each, or else
in a diagram. Each question has a diagram of its own, so that no answer depends on earlier ones.
"""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property

from gmpy2 import mpz

from cfgcount import limits
from cfgcount.errors import Error
from cfgcount.formats.term import Term
from cfgcount.importers.automata import deterministic
from cfgcount.ir.system import Number
from cfgcount.loading import Given, load
from cfgcount.pipeline import Pipeline
from cfgcount.words.budget import Budget, Exhausted
from cfgcount.words.derivations import Derivations
from cfgcount.words.diagrams import NO_WORDS, Diagrams
from cfgcount.words.earley import Parsed, Parser, V
from cfgcount.words.lookahead import never_has_a_choice
from cfgcount.words.rules import Rules

DIAGRAM_STEPS = 4_000_000  # a few seconds, and 300 MB
PROOF_STEPS = 500_000  # under a second
PARSE_STEPS = 100_000_000  # a minute or two


class Language:
    """As with a Pipeline, the caller holds the lock. Raises an Error if the spec has no words."""

    def __init__(self, stages: Pipeline) -> None:
        self.stages = stages
        tokens, weights = stages.program.tokens, stages.weights
        forbidden = {tokens[index] for index, weight in weights.items() if not weight}
        self._spec = stages.loaded.given.parsed()
        self.rules = Rules(self._spec, forbidden)
        self.weighted = any(weight not in (0, 1) for weight in weights.values())

    def is_proven(self, steps: int = PROOF_STEPS) -> bool:
        """Whether it is LL(1), which is quick to see in a long spec too, or else LR(1)."""
        return self.rules.deterministic or never_has_a_choice(self.rules, steps)

    @cached_property
    def unambiguous(self) -> Pipeline | None:
        """Stages whose objects are the words, one for one, if any are known."""
        if self.is_proven():
            return self.stages
        # An automaton has neither the rules nor the marks that weights may name.
        spec = None if self.stages.weights else deterministic(self._spec)
        if spec is None:
            return None
        return Pipeline(load(Given(spec, None, False, None), False), {}, self.stages.threads)

    def diagram(self, sizes: range, steps: float) -> tuple[Diagrams, int] | None:
        """The words of all these sizes, or None if they take more steps."""
        diagrams, words = Diagrams(self.rules, Budget(steps)), NO_WORDS
        with suppress(Exhausted):
            for n in sizes:
                words = diagrams.of_size(n, beside=words)
            return diagrams, words
        return None

    def count(self, sizes: range) -> Number:
        """A word that has several of the sizes counts once."""
        self.require_unweighted("counting words")
        if self.unambiguous:
            return mpz(sum(self.unambiguous.counts(sizes)))
        if found := self.diagram(sizes, DIAGRAM_STEPS):
            return mpz(found[0].count(found[1]))
        raise self._cannot_count(sizes)

    def counts(self, sizes: range) -> list[Number]:
        """Of each size."""
        self.require_unweighted("counting words")
        if self.unambiguous:
            return list(map(mpz, self.unambiguous.counts(sizes)))
        diagrams, found = Diagrams(self.rules, Budget(DIAGRAM_STEPS)), []
        for n in sizes:
            try:
                found.append(mpz(diagrams.count(diagrams.of_size(n))))
            except Exhausted:
                raise self._cannot_count(range(n, n + 1)) from None
        return found

    def _cannot_count(self, sizes: range) -> Error:
        obstacle = "the grammar is not regular as it is written, or its automaton is too large"
        if self.stages.weights:
            obstacle = "no automaton is made under weights"
        return Error(
            f"the words of {limits.sizes_text(sizes)} cannot be counted exactly: "
            f"{obstacle}; it is not proven unambiguous; and the words are too many to go through. "
            "The number of derivations is an upper bound"
        )

    def require_unweighted(self, job: str) -> None:
        if self.weighted:
            raise Error(f"{job} goes with no weight but 0")

    @cached_property
    def counter(self) -> Parser[int]:
        """Counts the parses of a word."""
        return Parser(self.rules, lambda rule: rule.copies)

    @cached_property
    def _deriver(self) -> Parser[Derivations]:
        return Parser(self.rules, Derivations.of_rule)

    def parses(self, word: str, sizes: range | None = None) -> int:
        """How many objects have this word: of any size, or of these."""
        return sum(_within(_parsed(self.counter, word), sizes))

    def derivations(self, word: str, sizes: range | None = None) -> list[Term]:
        """The object of this word, or two of several. Raises an Error where it stops being one."""
        return self._derived(word, sizes).terms(self.rules, word)

    def outlines(self, word: str, sizes: range) -> list[str]:
        """Those `derivations`, by the names of their rules."""
        return self._derived(word, sizes).outlines(self.rules, word)

    def _derived(self, word: str, sizes: range | None) -> Derivations:
        parsed = _parsed(self._deriver, word)
        found = sum(_within(parsed, sizes), Derivations([]))
        if not found.ropes:
            cause = "no word goes on so" if word[parsed.reached :] else "it ends too soon"
            message = f"this is not a word of the grammar: {cause}"
            raise Error(message, text=word, offset=parsed.reached)
        return found


def _parsed(parser: Parser[V], word: str) -> Parsed[V]:
    try:
        return parser.parse(word, Budget(PARSE_STEPS))
    except Exhausted:
        limit = f"the limit of {PARSE_STEPS:,} steps"
        raise Error(f"parsing this word of {len(word):,} characters is past {limit}") from None


def _within(parsed: Parsed[V], sizes: range | None) -> Iterable[V]:
    return (value for n, value in parsed.by_size.items() if sizes is None or n in sizes)
