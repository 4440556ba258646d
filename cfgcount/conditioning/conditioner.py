"""Program + weights + costs + data → the objects of least cost that fit the data."""

from __future__ import annotations

import math
import os
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, NamedTuple

import gmpy2
from gmpy2 import mpq, mpz

from cfgcount import arithmetic, limits
from cfgcount.compiler import weights as weighting
from cfgcount.compiler.erase import Weights
from cfgcount.conditioning import chart
from cfgcount.conditioning.drawing import Drawer, PowerDrawer
from cfgcount.conditioning.forest import Forest
from cfgcount.conditioning.inside import Exact, Floats, inside
from cfgcount.conditioning.moves import Entangled, Moves
from cfgcount.conditioning.parts import Parts, Tree, of_tree, of_vector, vector_size
from cfgcount.conditioning.rules import NONE, RuleList, Rules
from cfgcount.conditioning.supports import Support, supports
from cfgcount.conditioning.weighing import Weighing
from cfgcount.counting import choose
from cfgcount.errors import Error, require_type
from cfgcount.formats.term import Term
from cfgcount.formats.tokens import LEAF, term
from cfgcount.ir import graphs
from cfgcount.ir.system import Number
from cfgcount.randomness import Randomness, key_of

if TYPE_CHECKING:
    from cfgcount.conditioning.power_chart import PowerChart, Sizes

_NUMBERS = "conditioning on these numbers"
_EXACT_COST = 2.0**53  # A least cost below it is a sum of smaller ones, which doubles hold exactly.


class _Powers(NamedTuple):
    moves: Moves
    chart: PowerChart
    costs: array[float]  # for each move
    weighing: Weighing


class Conditioner:
    """What all data share. Threads may share it too: at worst two of them fill one cache."""

    def __init__(self, rules: Rules, weights: Weights, costs: Weights, weighted: bool) -> None:
        """`costs`, like `weights`, is by token. With `weighted`, counts are fractions."""
        self.rules, self.weighted = rules, weighted
        self.weighing = Weighing(rules, weights)
        self.unit = gmpy2.lcm(1, *{cost.denominator for cost in costs.values()})
        self._weights = weights
        self._costs = {token: min(cost * self.unit, _EXACT_COST) for token, cost in costs.items()}
        self._costs |= {token: math.inf for token, weight in weights.items() if not weight}
        self.costs = self._costs_of(rules)
        self._takes_all = not any(
            cost and not rules.program.tokens[token].size for token, cost in costs.items()
        )
        self._named: dict[str, list[int]] = {}
        self._selected: dict[str, frozenset[int]] = {"": frozenset()}

    def _costs_of(self, rules: RuleList) -> array[float]:
        costs = {token: float(cost) for token, cost in self._costs.items()}
        return array("d", [sum([costs.get(t, 0.0) for t in rule.tokens]) for rule in rules.all])

    @cached_property
    def _tied_products(self) -> int:
        """How many products may keep every split of a vector among the objects of least cost.

        Those are the ones that can repeat at no cost, or all if no mark has a cost.
        """
        rules = self.rules
        if self._takes_all:
            return rules.products
        free = [
            [rules.all[at] for at in rules.of(node) if not self.costs[at]]
            for node in range(len(rules))
        ]
        graph = [[node for rule in own for node in rule[:2] if node != NONE] for own in free]
        tied = 0
        for nodes in map(set, graphs.components(graph, range(len(rules)))):
            products = (rule for node in nodes for rule in free[node] if rule.right != NONE)
            tied += sum(rule.left in nodes or rule.right in nodes for rule in products)
        return tied

    @cached_property
    def _powers(self) -> _Powers | None:
        """None where the classes share their atoms too widely."""
        from cfgcount.conditioning.power_chart import PowerChart  # It imports numpy; trees do not.

        try:
            moves = Moves(self.rules)
            power_chart = PowerChart(moves)
        except Entangled:
            return None
        return _Powers(moves, power_chart, self._costs_of(moves), Weighing(moves, self._weights))

    @cached_property
    def _atoms_by_name(self) -> dict[str, list[int]]:
        """In their usual spelling, with all of their tags."""
        found: defaultdict[str, list[int]] = defaultdict(list)
        for token, node in self.rules.atoms.items():
            found[term(self.rules.program.tokens[token]._replace(role=LEAF))].append(node)
        return dict(found)

    def atoms(self, name: str) -> list[int]:
        """The nodes of the atoms that a pattern names."""
        if name not in self._named:
            self._named[name] = self._atoms_by_name.get(name) or self._matching(name)
        return self._named[name]

    def selected(self, pattern: str) -> frozenset[int]:
        """The tokens that a pattern names; none if it is empty."""
        if pattern not in self._selected:
            self._selected[pattern] = weighting.selected(self.rules.program, pattern)
        return self._selected[pattern]

    def _matching(self, pattern: str) -> list[int]:
        program = self.rules.program
        tokens = sorted(weighting.selected(program, pattern))
        if not all(program.tokens[token].size for token in tokens):
            raise Error(f"{pattern} is a mark, but the data can name only atoms and literals")
        return [self.rules.atoms[token] for token in tokens if token in self.rules.atoms]

    def given_tree(self, tree: Tree, unrooted: bool) -> Conditioned:
        parts = of_tree(tree, unrooted)
        self._require_room(len(parts), parts.split_ends[-1], "this tree")
        return self._given(parts)

    def given_atoms(self, counts: Mapping[str, int]) -> Conditioned:
        numbers = {name: limits.size(count) for name, count in counts.items()}
        nodes = [node for name in numbers for node in self.atoms(name)]
        if len(set(nodes)) < len(nodes):
            raise Error("two of the names stand for the same atom")
        present = {name: number for name, number in numbers.items() if number}
        parts, splits = vector_size(list(present.values()))
        if not all(map(self.atoms, present)):  # The start does not lead to one of them.
            return Conditioned(self, self.weighing, None, Forest([], []), math.inf)
        steps = parts * len(self.rules.all) + splits * self.rules.products
        sizes = self.tables_of_powers(present)
        if sizes and choose.prefers_powers(sizes.edges, steps):
            return self._by_powers(sizes)
        self._require_room(parts, splits, _NUMBERS)
        return self._given(of_vector(list(present), list(present.values())))

    def tables_of_powers(self, present: Mapping[str, int]) -> Sizes | None:
        """How large they would be for these numbers, or None if only the vectors can serve."""
        if (powers := self._powers) is None or not all(map(self.atoms, present)):
            return None
        counts = {}
        for name, number in present.items():
            symbol, *others = {powers.moves.atoms[node] for node in self.atoms(name)}
            if others:  # Only the sum of their numbers is given.
                return None
            counts[symbol] = number
        return powers.chart.sizes(counts)

    def _by_powers(self, sizes: Sizes) -> Conditioned:
        powers = self._powers
        assert powers is not None
        seconds = choose.powers_seconds(sizes.edges, sizes.grid_edges)
        limits.require_time(seconds, choose.CONDITIONING_SECONDS, _NUMBERS)
        kept = sizes.edges if self._takes_all or self._tied_products else 0
        limits.require_memory(choose.powers_bytes(sizes.cells, sizes.grid_edges, kept), _NUMBERS)
        cost, forest = _checked(lambda: powers.chart.best(powers.costs, sizes))
        return Conditioned(self, powers.weighing, None, forest, cost)

    def _require_room(self, parts: int, splits: int, job: str) -> None:
        rules = self.rules
        parts, splits = (min(number, 10**100) for number in (parts, splits))  # to fit in a float
        tied = rules.products * self._takes_all if rules.for_trees else self._tied_products
        edges = 2 * splits * tied + parts * len(rules.all) * self._takes_all
        seconds = choose.chart_seconds(len(rules.all), rules.products, parts, splits)
        limits.require_time(seconds, choose.CONDITIONING_SECONDS, job)
        limits.require_memory(choose.chart_bytes(parts * len(rules), splits, edges), job)

    def _given(self, parts: Parts) -> Conditioned:
        atoms = [self.atoms(name) for name in parts.names]
        cost, forest = _checked(lambda: chart.best(self.rules, self.costs, parts, atoms))
        return Conditioned(self, self.weighing, parts, forest, cost)


def _checked(best: Callable[[], tuple[float, Forest]]) -> tuple[float, Forest]:
    try:
        cost, forest = best()
    except MemoryError:
        raise Error("the objects of least cost are too many and varied to fit in memory") from None
    if _EXACT_COST <= cost < math.inf:
        raise Error("the costs are too large, or have too many digits, to be added exactly")
    return cost, forest


class Conditioned:
    """The objects of least cost that fit some data. Made by `given_tree` and `given_atoms`.

    `cost` is that cost as a `gmpy2.mpq`, or None if no object fits. The rest is worked out when it
    is first asked for.
    """

    def __init__(
        self,
        _source: Conditioner,
        _weighing: Weighing,
        _parts: Parts | None,  # None for a forest of powers
        _forest: Forest,
        _cost: float,
    ) -> None:
        self._source, self._weighing, self._parts = _source, _weighing, _parts
        self._forest = _forest
        self.cost: Number | None = None if _cost == math.inf else mpq(int(_cost), _source.unit)

    def __repr__(self) -> str:
        return f"<Conditioned: {self.count} objects of cost {self.cost}>"

    @cached_property
    def _inside(self) -> Exact | Floats:
        return inside(self._forest, self._weighing)

    @cached_property
    def count(self) -> Number:
        """How many there are, as a `gmpy2.mpz`. With weights, their total as an `mpq`."""
        with arithmetic.standard():
            count = mpz(0) if self.cost is None else self._inside.count()
        return mpq(count) if self._source.weighted else count

    @cached_property
    def means(self) -> dict[str, float]:
        """From each tagged terminal that occurs, as text, to its mean number in an object."""
        if self.cost is None:
            return {}
        with arithmetic.standard():
            uses, _ = self._inside.outside(self._weighing.rules, flows=False)
        return dict(compress(zip(self._weighing.rules.terminal_texts, uses, strict=True), uses))

    def samples(self, count: int, *, seed: int | None = None) -> Iterator[Term]:
        """So many objects, exactly uniform, or in proportion to their weights.

        Object i depends on the seed and on i. Given a tree, the `number` of an atom is the place of
        its leaf, from 1. Raises an Error if no object fits.
        """
        indices = range(limits.whole(count, "the number of samples"))
        key = os.urandom(32) if seed is None else key_of(limits.whole(seed, "the seed"))
        if self.cost is None:
            raise Error(f"no object of {self._source.rules.program.name} fits the data")
        with arithmetic.standard():
            drawer = self._drawer(self._inside.for_sampling())
        return arithmetic.in_standard(drawer.draw(Randomness(key, index)) for index in indices)

    def _drawer(self, totals: Exact | Floats) -> Drawer | PowerDrawer:
        rules, weights = self._weighing.rules, self._weighing.up_to(self._forest.levels)
        if isinstance(rules, Moves):
            return PowerDrawer(rules, self._forest, weights, totals)
        assert self._parts is not None
        return Drawer(self._source.rules, self._parts, self._forest, weights, totals)

    def supports(self, beside: str = "") -> Iterator[Support]:
        """For each inner node of the tree, the share of objects in which it is each terminal.

        A row has the node's `leaves`, the `terminal`, and the `share`. If a child of the node
        begins with one of the terminals `beside`, the rows go by that too, in their field `beside`.
        """
        require_type(beside, str, "beside names terminals as text")
        rules = self._source.rules
        if not rules.for_trees or self._parts is None:
            raise Error("only a tree has supports")
        if self.cost is None:
            return iter(())
        tokens = self._source.selected(beside)
        with arithmetic.standard():
            _, flows = self._inside.outside(rules, flows=True)
        return arithmetic.in_standard(supports(rules, self._parts, self._forest, flows, tokens))
