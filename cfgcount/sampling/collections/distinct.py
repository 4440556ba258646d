"""A set of distinct items, drawn on exact tables: no walk can follow equations that subtract.

Point at an atom. It lies in the free item x of size j and weight w with odds j · w · (the ways to
finish without x). Taking x out divides the series by 1 + w·u·z^j, where u counts items, so those
ways are an alternating sum over the rows. Without weights they depend on j alone. With weights,
items of that size are proposed until one is accepted.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Generator, Iterator
from math import prod

from gmpy2 import mpq

from cfgcount.compiler.lower import UNWEIGHTED
from cfgcount.errors import Error
from cfgcount.ir.system import Number
from cfgcount.randomness import Randomness, inward
from cfgcount.sampling.collections.canonical import joined
from cfgcount.sampling.productions import Trace
from cfgcount.sampling.tablemap import Drawing, Entries, TableMap

_MAX_PROPOSALS = 10**6  # expected for one item: about a minute


class _Rows:
    """`at(s, m)` counts the ways to finish with size m and the free items, after s more."""

    def __init__(self, rows: list[list[Number]], endless: bool) -> None:
        self._rows, self._endless = rows, endless

    def at(self, more: int, m: int) -> Number:
        if more >= len(self._rows):
            return self._rows[-1][m] if self._endless else 0
        return self._rows[more][m]

    def without(self, size: int, weight: Number, m: int) -> Number:
        """`at(1, m)`, were this item not free."""
        repeats = range(m // size + 1 if size else len(self._rows))
        return sum((-weight) ** k * self.at(1 + k, m - k * size) for k in repeats)

    def place(self, size: int, weight: Number, left: int) -> None:
        """`left` is the size that then remains."""
        self._rows = self._rows[1:] or self._rows
        for more in reversed(range(len(self._rows))):
            row = self._rows[more]
            for m in range(size, left + 1):
                row[m] -= weight * self.at(more + 1, m - size)


class DistinctSet:
    """One drawing of one set."""

    def __init__(self, table_map: TableMap, entry: Entries, node: int, random: Randomness) -> None:
        self._map, self._entry, self._random = table_map, entry, random
        lowered = table_map.lowered
        self._group, self._nodes = lowered.groups[node], lowered.set_rows[node]
        self._level = lowered.origins.get(node, (node, 1))[1]
        self._weighted = lowered.is_weighted(self._group.item) and self._level != UNWEIGHTED
        self._drawn: set[tuple[int, ...]] = set()
        self._weights: defaultdict[int, list[Number]] = defaultdict(list)  # of those, by size

    def draw(self, n: int) -> Drawing:
        tables = [[self._count(row, m) for m in range(n + 1)] for row in self._nodes.rows]
        rows = _Rows(tables, self._nodes.endless)
        while n:
            options = ((j * self._odds(rows, j, n), j) for j in inward(1, n))
            size = self._random.pick(n * rows.at(0, n), options)
            yield from self._place(rows, size, n)
            n -= size
        empties = [self._count(node, 0) for node in self._nodes.empties]
        options = ((ways, number) for number, ways in enumerate(empties) if self._allows(number))
        number = self._random.pick(rows.at(0, 0), options)
        rows = _Rows([[ways] for ways in empties[number::-1]], endless=False)
        for _ in range(number):
            yield from self._place(rows, 0, 0)
        return joined(sorted(map(list, self._drawn), key=self._map.canonical.key))

    def _allows(self, more: int) -> bool:
        number, high = len(self._drawn) + more, self._group.high
        return self._group.low <= number and (high is None or number <= high)

    def _count(self, node: int, n: int) -> Number:
        table = self._map.tables[node] if node >= 0 else -1
        return self._entry(table, n) if table >= 0 else 0

    def _item(self, power: int) -> int:
        return self._map.lowered.at_level(self._group.item, self._level * power)

    def _terms(self, rows: _Rows, size: int, n: int) -> Iterator[tuple[int, Number]]:
        for k in range(1, (n // size if size else len(self._nodes.empties) - 1) + 1):
            if ways := rows.at(k, n - k * size):
                yield k, ways

    def _odds(self, rows: _Rows, size: int, n: int) -> Number:
        """The sum of w · (the ways to finish without it) over the free items of this size."""
        total, taken = 0, self._weights.get(size, ())
        for k, ways in self._terms(rows, size, n):
            free = self._count(self._item(k), size) - sum(weight**k for weight in taken)
            total += (-1) ** (k - 1) * free * ways
        return total

    def _place(self, rows: _Rows, size: int, n: int) -> Generator[tuple[int, int], Trace, None]:
        by_weight = not self._weighted or self._proposes_by_weight(rows, size, n)
        while True:
            raw = yield self._item(1 if by_weight else UNWEIGHTED), size
            item = tuple(self._map.canonical.trace(raw))
            if item in self._drawn:
                continue
            if not self._weighted:
                weight = 1
                break
            weight = prod(map(self._map.phrase_weights.__getitem__, item)) ** self._level
            ways = rows.without(size, weight, n - size)
            share = (
                mpq(ways, rows.at(1, n - size)) if by_weight else mpq(weight * ways, rows.at(0, n))
            )
            if self._random.choose(1, [(share, True)]):
                break
        self._drawn.add(item)
        self._weights[size].append(weight)
        rows.place(size, weight, n - size)

    def _proposes_by_weight(self, rows: _Rows, size: int, n: int) -> bool:
        """Or else uniformly, which is better where a few heavy items hide the others."""
        by_weight = self._count(self._item(1), size) * rows.at(1, n - size)
        uniformly = self._count(self._item(UNWEIGHTED), size) * rows.at(0, n)
        if min(by_weight, uniformly) > _MAX_PROPOSALS * self._odds(rows, size, n):
            name = self._map.lowered.program.spelled(self._group.constructor)
            raise Error(
                f"the items of size {size} of a {name} differ too much in weight to be drawn: "
                f"each would take over {_MAX_PROPOSALS:,} tries"
            )
        return bool(by_weight <= uniformly)
