"""Tables of powers + costs + numbers of atoms → the least cost, and the forest of what has it.

As chart.py does for parts, this fills in least costs and then walks down through the cells that
attain them. kernel/powers.c is its twin. In the forest, the part of a cell is its table.
"""

from __future__ import annotations

import math
from array import array
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple, TypeVar

import numpy as np

from cfgcount import kernel, limits
from cfgcount.conditioning.forest import NOTHING, Forest
from cfgcount.conditioning.grids import Grid, Stencil, cell_count, grid
from cfgcount.conditioning.moves import Moves
from cfgcount.conditioning.powers import LAST_ONLY, UPWARD, Bound, tables
from cfgcount.conditioning.rules import NONE
from cfgcount.counting import choose
from cfgcount.kernel.jobs import PowersJob
from cfgcount.kernel.workers import run_alone

T = TypeVar("T", bound=Hashable)
Cell = tuple[int, int]  # a table and a number
_NO_CELL = (NONE, 0)


class Sizes(NamedTuple):
    """Of the tables, for some numbers of atoms."""

    degrees: list[int]  # for each bound
    grids: list[int]  # the degree that each grid must reach
    cells: int
    edges: int
    grid_edges: int  # in the grids, which tables share


class _Grids(NamedTuple):
    """All grids in a row. `offsets` has where the starts and the edges of each begin."""

    each: list[Grid]
    starts: bytes
    edges: bytes
    offsets: array[int]


class PowerChart:
    """Threads may share it: the grids grow by being replaced. Raises Entangled."""

    def __init__(self, moves: Moves) -> None:
        self.tables = tables(moves)
        self.bounds: dict[Bound, int] = {}
        self._stencils: dict[tuple[Stencil, ...], int] = {}
        self.grid_of: list[int] = []
        self._packed, self._sums = array("i"), array("i")  # as in kernel/forest.h
        self._stencil_counts: Counter[tuple[int, int]] = Counter()  # by bound and variables
        self._table_counts: Counter[tuple[int, int]] = Counter()  # by bound and exponents
        for table in self.tables:
            stencils = tuple(own.stencil for own in table.sums)
            bound, exponents = _number(self.bounds, table.bound), _exponents(stencils)
            self.grid_of.append(_number(self._stencils, stencils))
            self._packed.extend(
                (self.grid_of[-1], exponents, bound, table.order, len(self._sums) // 4)
            )
            for own in table.sums:
                absent = _number(self.bounds, (own.absent,) if own.absent else ())
                self._sums.extend((own.move, own.left, own.right, absent))
            self._table_counts[bound, exponents] += 1
            self._stencil_counts.update((bound, stencil.variables) for stencil in stencils)
        self._bounds_of: list[set[int]] = [set() for _ in self._stencils]
        for table, number in zip(self.tables, self.grid_of, strict=True):
            self._bounds_of[number].add(self.bounds[table.bound])
        self._widths = [Counter(own.variables for own in stencils) for stencils in self._stencils]
        self._scopes = {scope for bound in self.bounds for scope in bound}
        self._grids: _Grids | None = None

    def sizes(self, counts: Mapping[int, int]) -> Sizes:
        """`counts` goes from the symbol of an atom to its number."""
        held = dict.fromkeys(self._scopes, 0)
        for bit in range(max(counts.values(), default=0).bit_length()):
            plane = sum([1 << atom for atom, count in counts.items() if count >> bit & 1])
            for scope in held if plane else ():
                held[scope] += (scope & plane).bit_count() << bit
        degrees = [sum(map(held.__getitem__, bound)) for bound in self.bounds]
        grids = [max(map(degrees.__getitem__, bounds)) for bounds in self._bounds_of]
        cells, edges = (
            sum([times * math.comb(degrees[bound] + k, k) for (bound, k), times in kinds.items()])
            for kinds in (self._table_counts, self._stencil_counts)
        )
        shared = sum(
            times * math.comb(degree + k, k)
            for degree, widths in zip(grids, self._widths, strict=True)
            for k, times in widths.items()
        )
        return Sizes(degrees, grids, cells, edges, shared)

    def _grown(self, degrees: Sequence[int]) -> _Grids:
        old = self._grids
        if old and all(own.degree >= degree for own, degree in zip(old.each, degrees, strict=True)):
            return old
        each = []
        for at, (stencils, degree) in enumerate(zip(self._stencils, degrees, strict=True)):
            if old and old.each[at].degree >= degree:
                each.append(old.each[at])
                continue
            # A grid that grows is doubled, so that it seldom does.
            growth = 2 ** (1 / max([1, *self._widths[at]]))
            each.append(
                grid(stencils, max(degree, int(old.each[at].degree * growth) if old else 0))
            )
        firsts = accumulate((len(own.starts) for own in each), initial=0)
        first_edges = accumulate((len(own.edges) for own in each), initial=0)
        offsets = array("q", [at for pair in zip(firsts, first_edges, strict=True) for at in pair])
        starts = b"".join(own.starts.data for own in each)
        edges = b"".join(own.edges.ravel().data for own in each)
        all_starts = np.frombuffer(starts, np.int32)
        all_edges = np.frombuffer(edges, np.int32).reshape(-1, 3)
        for at, own in enumerate(each):  # Views take the place of the copies.
            first, first_edge, end, end_edge = offsets[2 * at : 2 * at + 4]
            each[at] = Grid(own.degree, all_starts[first:end], all_edges[first_edge:end_edge])
        self._grids = grown = _Grids(each, starts, edges, offsets)
        return grown

    def best(self, costs: array[float], sizes: Sizes) -> tuple[float, Forest]:
        """`costs` has one for each move."""
        grids = self._grown(sizes.grids)
        if not choose.on_kernel():
            return _PlainChart(self, grids.each, costs, sizes.degrees).best()

        def job(control: array[int]) -> PowersJob:
            return PowersJob(
                tables=self._packed,
                sums=self._sums,
                costs=costs,
                degrees=array("q", sizes.degrees),
                starts=grids.starts,
                edges=grids.edges,
                offsets=grids.offsets,
                limit=limits.memory() // 4,
                control=control,
            )

        seconds = choose.powers_seconds(sizes.edges)
        cost, cells, edges, _ = run_alone(kernel.native.best_of_powers, job, seconds)
        return cost, Forest(memoryview(cells).cast("i"), memoryview(edges).cast("i"))


def _number(numbers: dict[T, int], key: T) -> int:
    return numbers.setdefault(key, len(numbers))


def _exponents(stencils: Sequence[Stencil]) -> int:
    return len(stencils[0].cell) if stencils else 0


class _PlainChart:
    def __init__(
        self, chart: PowerChart, grids: list[Grid], costs: array[float], degrees: list[int]
    ) -> None:
        self._tables, self._costs = chart.tables, costs
        self._degrees = dict(zip(chart.bounds, degrees, strict=True))
        self._grids = [grids[number] for number in chart.grid_of]
        self._least: list[list[float]] = []

    def best(self) -> tuple[float, Forest]:
        for at, table in enumerate(self._tables):
            exponents = _exponents([own.stencil for own in table.sums])
            self._least.append([math.inf] * cell_count(exponents, self._degrees[table.bound]))
            for number in self._in_order(at):
                ways = self._ways(at, number)
                self._least[at][number] = min((cost for cost, *_ in ways), default=math.inf)
        cost = self._least[-1][0]
        return cost, self._forest() if cost < math.inf else Forest([], [])

    def _in_order(self, table: int) -> range:
        numbers, order = range(len(self._least[table])), self._tables[table].order
        return numbers[-1:] if order == LAST_ONLY else numbers[:: 1 if order == UPWARD else -1]

    def _cost(self, cell: Cell) -> float:
        table, number = cell
        if table == NONE:
            return 0
        return self._least[table][number] if number < len(self._least[table]) else math.inf

    def _ways(self, table: int, number: int) -> Iterator[tuple[float, int, Cell, Cell]]:
        _, starts, edges = self._grids[table]
        for stencil, *operands in edges[starts[number] : starts[number + 1]].tolist():
            own = self._tables[table].sums[stencil]
            left, right = zip((own.left, own.right), operands, strict=True)
            if not (own.absent and self._degrees[own.absent,]):
                cost = self._costs[own.move] + self._cost(left) + self._cost(right)
                yield cost, own.move, left, right

    def _forest(self) -> Forest:
        wanted = {(len(self._tables) - 1, 0)}
        numbers = {_NO_CELL: NOTHING}
        cells: list[int] = []
        edges: list[tuple[int, Cell, Cell]] = []
        for table in reversed(range(len(self._tables))):
            for number in reversed(self._in_order(table)):
                if (table, number) not in wanted:
                    continue
                numbers[table, number] = len(cells) // 2
                for cost, move, left, right in self._ways(table, number):
                    if cost == self._least[table][number]:
                        edges.append((move, left, right))
                        wanted.update((left, right))
                cells += (table, len(edges))
        return Forest(cells, [entry for m, a, b in edges for entry in (m, numbers[a], numbers[b])])
