"""Rules + parts + costs → the least cost, and the forest of the objects that have it.

This is the inside pass in the semiring of least costs, and then a walk down through the cells that
attain them. kernel/chart.c is its twin. Costs are whole numbers held in doubles, so they are exact
below 2^53, and what cannot be made costs infinity.
"""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterator, Sequence
from itertools import accumulate, chain

from cfgcount import kernel, limits
from cfgcount.conditioning.forest import NOTHING, TWICE, Forest, levels_of
from cfgcount.conditioning.parts import EMPTY, FIRST_CLOSED, NO_LEAF, SECOND_CLOSED, Parts
from cfgcount.conditioning.rules import ATOM, NONE, UNORDERED, UNSPLIT, Rules
from cfgcount.counting import choose
from cfgcount.kernel.jobs import ChartJob
from cfgcount.kernel.workers import run_alone

Cell = tuple[int, int]  # a part and a node
_NO_CELL, _TWICE = (EMPTY, NOTHING), (EMPTY, TWICE)


def best(
    rules: Rules, costs: array[float], parts: Parts, atoms: Sequence[Sequence[int]]
) -> tuple[float, Forest]:
    """`costs` has one for each rule, and `atoms` the nodes that each name of a leaf stands for."""
    if not choose.on_kernel():
        return PlainChart(rules, costs, parts, atoms).best()
    seconds = choose.chart_seconds(len(rules.all), rules.products, len(parts), parts.split_ends[-1])

    def job(control: array[int]) -> ChartJob:
        return ChartJob(
            rules=rules.packed,
            rule_ends=rules.ends,
            costs=costs,
            start=rules.start,
            splits=parts.splits,
            split_ends=parts.split_ends,
            leaves=parts.leaves,
            atoms=array("i", chain.from_iterable(atoms)),
            atom_ends=array("i", accumulate(map(len, atoms))),
            limit=limits.memory() // 4,
            control=control,
        )

    cost, cells, edges, levels = run_alone(kernel.native.best_forest, job, seconds)
    return cost, Forest(memoryview(cells).cast("i"), memoryview(edges).cast("i"), levels)


class PlainChart:
    def __init__(
        self, rules: Rules, costs: array[float], parts: Parts, atoms: Sequence[Sequence[int]]
    ) -> None:
        self._rules, self._costs, self._parts, self._atoms = rules, costs, parts, atoms
        self._least = [[math.inf] * len(rules) for _ in range(len(parts))]

    def best(self) -> tuple[float, Forest]:
        for part, column in enumerate(self._least):
            for node in range(len(column)):
                ways = self._ways(part, node)
                column[node] = min((cost for cost, *_ in ways), default=math.inf)
        top = len(self._least) - 1, self._rules.start
        cost = self._cost(top)
        return cost, self._forest(top) if cost < math.inf else Forest([], [])

    def _cost(self, cell: Cell) -> float:
        return 0 if cell[1] < 0 else self._least[cell[0]][cell[1]]

    def _ways(self, part: int, node: int) -> Iterator[tuple[float, int, Cell, Cell]]:
        """The cost, the rule and the two cells of each way for the node to make the part."""
        for index in self._rules.of(node):
            for left, right in self._operands(part, node, index):
                below = self._cost(left) + self._cost(left if right == _TWICE else right)
                yield self._costs[index] + below, index, left, right

    def _operands(self, part: int, node: int, index: int) -> Iterator[tuple[Cell, Cell]]:
        left, right, mode, *_ = self._rules.all[index]
        if left == NONE:
            leaf = self._parts.leaves[part]
            fits = leaf != NO_LEAF and node in self._atoms[leaf] if mode & ATOM else part == EMPTY
            yield from [(_NO_CELL, _NO_CELL)] * fits
            return
        if right == NONE:
            yield (part, left), _NO_CELL
            return
        splits = () if mode & UNSPLIT else self._parts.splits_of(part)
        for first, second, closed in chain([(part, EMPTY, 0)], splits):
            one, other = (first, closed & FIRST_CLOSED), (second, closed & SECOND_CLOSED)
            if first == second and mode & UNORDERED and left == right:
                yield (first, left), _TWICE
                continue
            yield self._side(left, *one), self._side(right, *other)
            if first != second and not mode & UNORDERED:
                yield self._side(left, *other), self._side(right, *one)

    def _side(self, operand: int, part: int, closed: int) -> Cell:
        return part, self._rules.side(operand, closed)

    def _forest(self, top: Cell) -> Forest:
        wanted = {top}
        numbers = {_NO_CELL: NOTHING, _TWICE: TWICE}
        cells: list[int] = []
        edges: list[tuple[int, Cell, Cell]] = []
        for part in reversed(range(len(self._least))):
            for node in reversed(range(len(self._rules))):
                if (part, node) not in wanted:
                    continue
                numbers[part, node] = len(cells) // 2
                for cost, index, left, right in self._ways(part, node):
                    if cost == self._least[part][node]:
                        edges.append((index, left, right))
                        wanted.update((left, right))
                cells += (part, len(edges))
        flat = [entry for index, a, b in edges for entry in (index, numbers[a], numbers[b])]
        forest = Forest(cells, flat)
        return forest._replace(levels=levels_of(forest))
