"""The stages of one weighted program. Each is made when it is first needed, and then kept.

Start-up is most of a short command's time, so a stage's module is imported only then, too.
Nothing here is safe from threads: Grammar holds a lock around it.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from cfgcount import limits
from cfgcount.analysis.statistics import uses
from cfgcount.compiler.erase import Erased, erased
from cfgcount.compiler.weights import Selector, by_token, parsed, selected
from cfgcount.counting.counter import Counter
from cfgcount.errors import Error
from cfgcount.formats.term import Term
from cfgcount.ir.program import Program
from cfgcount.ir.system import Number
from cfgcount.loading import Loaded

if TYPE_CHECKING:
    from cfgcount.analysis.asymptotics.formula import Analysis
    from cfgcount.analysis.statistics.population import Population
    from cfgcount.conditioning.conditioner import Conditioner
    from cfgcount.conditioning.rules import Rules
    from cfgcount.ordering.order import Order
    from cfgcount.ordering.ranking import Ranker
    from cfgcount.sampling.productions import Productions
    from cfgcount.sampling.requests import Samplers

T = TypeVar("T")

_AHEAD = 1.25  # A caller who asks for one size after another gets this much more at a time.


class Pipeline:
    def __init__(
        self,
        loaded: Loaded,
        given: Mapping[Selector, Number],
        threads: int,
        forbidden: frozenset[int] = frozenset(),
        program: Program | None = None,
    ) -> None:
        self.loaded = loaded
        self.program = program or loaded.program  # which may have marks for some rules
        self.given = given
        self.forbidden = forbidden
        self.weights = by_token(self.program, given) | dict.fromkeys(forbidden, 0)
        self.threads = threads
        self._entry = None if given or forbidden else loaded.entry
        self._largest = 0  # of the sizes that have had to be computed
        self._rules: dict[bool, Rules] = {}
        self._conditioner: tuple[object, Conditioner] | None = None

    def without(self, tokens: frozenset[int]) -> Pipeline:
        """New stages, in which these tokens weigh 0 whatever weights are given."""
        return Pipeline(self.loaded, self.given, self.threads, tokens, self.program)

    def naming(self, settings: Mapping[str, T]) -> tuple[Pipeline, dict[str, T]]:
        """Stages in which the rules that these patterns name are marks, and the settings there."""
        loaded = self.loaded.showing(uses.names_in(settings) | self.loaded.shown)
        if loaded is not self.loaded:
            return self._moved_to(loaded).naming(settings)
        program, ours = uses.with_marks(self.program, settings)
        if program is self.program:
            return self, ours
        return Pipeline(self.loaded, self.given, self.threads, self.forbidden, program), ours

    def _moved_to(self, loaded: Loaded) -> Pipeline:
        """The same weights, on another program of the same words."""
        tokens = self.program.tokens
        marks = [tokens[index].label for index in sorted(uses.marks_of_rules(self.program))]
        program, _ = uses.with_marks(loaded.program, dict.fromkeys(marks))
        banned = {tokens[index] for index in self.forbidden}
        forbidden = frozenset(at for at, token in enumerate(program.tokens) if token in banned)
        return Pipeline(loaded, self.given, self.threads, forbidden, program)

    def weighted(self, weights: Mapping[str, object]) -> Pipeline:
        """New stages, with these weights and no others."""
        loaded = self.loaded.showing(uses.names_in(weights))
        program, ours = uses.with_marks(loaded.program, weights)
        return Pipeline(loaded, parsed(program, ours), self.threads, program=program)

    def measuring(self, n: int | range, of: str) -> tuple[Population, frozenset[int]]:
        """The objects of these sizes, and the tokens that a pattern names in them."""
        stages, (pattern,) = self.naming({of: None})
        chosen = selected(stages.program, pattern)
        return stages.population(n), chosen

    @cached_property
    def terminals(self) -> tuple[Term, ...]:
        hidden = {self.program.tokens[index] for index in uses.marks_of_rules(self.program)}
        return tuple(Term((leaf,)) for leaf in self.program.leaves() if leaf not in hidden)

    @cached_property
    def erased(self) -> Erased:
        if self.loaded.erased and not self.weights:
            return self.loaded.erased
        return erased(self.program, self.weights)

    @cached_property
    def counter(self) -> Counter:
        return Counter(self.program, self.weights, self.erased)

    @cached_property
    def _known(self) -> dict[int, Number]:
        return self._entry.counts() if self._entry else {}

    def counts(self, sizes: range) -> list[Number]:
        if not all(n in self._known for n in reversed(sizes)):
            ahead = int(_AHEAD * self._largest)
            wanted = range(sizes[0], ahead + 1) if self._largest < sizes[-1] < ahead else sizes
            self._known.update(self.counter.counts(wanted, self.threads))
            self._largest = wanted[-1]
            if self._entry:
                self._entry.store_counts(self._known)
        return [self._known[n] for n in sizes]

    @cached_property
    def productions(self) -> Productions:
        from cfgcount.sampling.productions import Productions

        return Productions(self.program)

    @cached_property
    def samplers(self) -> Samplers:
        from cfgcount.sampling.requests import Samplers

        return Samplers(
            self.productions,
            self.weights,
            self.erased,
            self.threads,
            self.counts,
            lambda: self.analysis,
        )

    @cached_property
    def order(self) -> Order:
        from cfgcount.ordering.order import Order

        self.require_unweighted("the order of objects")
        return Order(self.loaded.given.chained())

    @cached_property
    def ranker(self) -> Ranker:
        from cfgcount.ordering.ranking import Ranker

        return Ranker(self.order)

    def population(self, n: int | range) -> Population:
        from cfgcount.analysis.statistics.population import Population

        sizes = limits.sizes(n)
        return Population(self.program, self.weights, sizes[-1], self.threads, sizes[0])

    @cached_property
    def analysis(self) -> Analysis:
        from cfgcount.analysis.asymptotics.formula import Analysis

        return Analysis(self.program, self.weights)

    def conditioner(self, costs: Mapping[str, object], for_trees: bool) -> Conditioner:
        """The last one is kept, since a caller comes with many data and the same costs."""
        from cfgcount.conditioning.conditioner import Conditioner
        from cfgcount.conditioning.rules import Rules

        key = for_trees, [(name, repr(cost)) for name, cost in costs.items()]
        if self._conditioner is None or self._conditioner[0] != key:
            if uses.marks_of_rules(self.program):
                raise Error("conditioning on data does not go with the weight of a rule")
            by_cost = by_token(self.program, parsed(self.program, costs, "cost"))
            if for_trees not in self._rules:
                self._rules[for_trees] = Rules(self.program, for_trees)
            made = Conditioner(self._rules[for_trees], self.weights, by_cost, bool(self.given))
            self._conditioner = key, made
        return self._conditioner[1]

    def require_unweighted(self, job: str) -> None:
        if self.given:
            raise Error(f"{job} does not go with weights")
