"""The order in a labelled spec, where a product, a Set and a Cycle are all runs of factors.

A run goes by the size of its first factor, then by that factor's labels, then by the factor's own
order, then by the rest in the same way. In a product each atom is a factor. In a Set each item
holds the smallest label that is left, and in a Cycle the first item does.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from math import perm
from typing import NamedTuple

from gmpy2 import comb

from cfgcount.ir.program import Group
from cfgcount.ir.system import Number
from cfgcount.ordering import parts
from cfgcount.ordering.combinations import subset_rank, subset_unrank
from cfgcount.ordering.parts import Cost, Part
from cfgcount.ordering.unions import Unions
from cfgcount.sampling.productions import NO_NODE, Production

Labels = tuple[int, ...]


class _Block(NamedTuple):
    """The runs whose next factor has this size."""

    size: int
    factors: Number  # how many there are, for one choice of labels
    rests: Number  # the ways to finish after one


class _Run:
    """Takes the factors off a run one by one. `labels` are those left, in ascending order.

    A factor with `pinned` = 1 must hold the smallest of them.
    """

    def __init__(self, labels: Labels, index: Number = 0) -> None:
        self.labels = labels
        self.index = index

    def _ways(self, block: _Block, pinned: int) -> Number:
        subsets = comb(len(self.labels) - pinned, block.size - pinned)
        return subsets * block.factors * block.rests

    def unrank(self, node: int, blocks: Iterable[_Block], pinned: int = 0) -> Part:
        """The next factor. The index becomes that of the rest."""
        for block in blocks:
            ways = self._ways(block, pinned)
            if self.index < ways:
                break
            self.index -= ways
        head, self.index = divmod(self.index, block.rests)
        subset, rank = divmod(head, block.factors)
        chosen, others = subset_unrank(self.labels[pinned:], block.size - pinned, subset)
        part = Part(node, block.size, rank, self.labels[:pinned] + chosen)
        self.labels = others
        return part

    def rank(self, part: Part, blocks: Iterable[_Block], pinned: int = 0) -> None:
        """Adds to the index the runs that have an earlier factor in this place."""
        for block in blocks:
            if block.size == part.size:
                break
            self.index += self._ways(block, pinned)
        chosen = set(part.labels[pinned:])
        subset = subset_rank(self.labels[pinned:], chosen)
        self.index += (subset * block.factors + part.rank) * block.rests
        self.labels = tuple(label for label in self.labels[pinned:] if label not in chosen)


class LabelledUnions(Unions):
    """The Union nodes of a labelled program. Among the factors, NO_NODE stands for an atom."""

    def count(self, option: Production, n: int) -> Number:
        return perm(n, self.own_atoms(option)) * super().count(option, n)

    def pairs(self, left: int, right: int, n: int, sizes: range) -> Number:
        lefts, rights = self.counts[left], self.counts[right]
        return sum(comb(n, k) * lefts[k] * rights[n - k] for k in sizes)

    def expand(self, option: Production, whole: Part, index: Number) -> list[int | Part]:
        run = _Run(whole.labels, index)
        factors = self._factors(option)
        found = (
            run.unrank(node, self._blocks(factors[at:], len(run.labels)))
            for at, node in enumerate(factors)
        )
        pieces: list[int | Part] = []
        for phrase, node in self._steps(option):
            pieces.append(phrase)
            pieces += [-next(found).labels[0] for _ in range(self.atoms[phrase])]
            if node != NO_NODE:
                pieces.append(next(found))
        return pieces

    def rank(self, option: Production, parts: Sequence[Part], labels: Sequence[int]) -> Number:
        run = _Run(tuple(sorted(labels)))
        factors = self._factors(option)
        given = iter(parts)
        for at, node in enumerate(factors):
            m = len(run.labels)
            part = Part(node, 1, 0, (labels[-m],)) if node == NO_NODE else next(given)
            run.rank(part, self._blocks(factors[at:], m))
        return run.index

    @staticmethod
    def _steps(option: Production) -> list[tuple[int, int]]:
        before, left, between, right, after = option
        return [(before, left), (between, right), (after, NO_NODE)]

    def _factors(self, option: Production) -> list[int]:
        factors = []
        for phrase, node in self._steps(option):
            factors += [NO_NODE] * self.atoms[phrase]
            if node != NO_NODE:
                factors.append(node)
        return factors

    def _blocks(self, factors: list[int], m: int) -> Iterator[_Block]:
        """For the first of these factors, which have size m together."""
        first, *others = factors
        nodes = [node for node in others if node != NO_NODE]
        atoms = len(others) - len(nodes)
        left, right = [*nodes, NO_NODE, NO_NODE][:2]
        sizes: Iterable[int]
        if first == NO_NODE:
            sizes = [1]
        else:
            sizes = self.splits(first, left, m - atoms) if nodes else [m - atoms]
        for k in sizes:
            count = 1 if first == NO_NODE else self.counts[first][k]
            yield _Block(k, count, perm(m - k, atoms) * self.product(left, right, m - k - atoms))


class LabelledGroups:
    """The GroupOrder of a Set or Cycle. `counts` are the group's, `item_counts` its item's."""

    def __init__(self, group: Group, counts: list[Number], item_counts: list[Number]) -> None:
        self._item = group.item
        self._is_set = group.constructor == "Set"
        self._counts = counts
        self._item_counts = item_counts
        self._capacity = len(counts) - 1
        self._sizes = parts.sizes_of(item_counts)
        self._low = group.low
        self._high = parts.binding_max(group, min(self._sizes, default=1), self._capacity)
        # With no max, all numbers of placed items from min on are alike, and share the last row.
        self._last_row = max(self._low, 1) if self._high is None else self._high
        # Then what is left of a Set is a Set of the same kind, whose counts are known.
        self._is_free_set = self._is_set and self._low == 0 and self._high is None

    def cost(self, n: int) -> Cost:
        rows = 0 if self._is_free_set else min(self._last_row, self._capacity)
        entries = rows * (self._capacity - rows / 2)
        bits = parts.bits_of(self._counts)
        seconds = parts.seconds(3 * (entries * len(self._sizes) / 2 + n * n), bits)
        return Cost(parts.memory(entries, bits), seconds, seconds)

    def items(self, whole: Part) -> list[Part]:
        run = _Run(whole.labels, whole.rank)
        items: list[Part] = []
        while run.labels:
            blocks = self._blocks(self._rows, len(items), len(run.labels))
            items.append(run.unrank(self._item, blocks, self._pinned(len(items))))
        return items

    def rank(self, items: Sequence[Part]) -> Number:
        ordered = sorted(items, key=lambda item: item.labels[0])
        if not self._is_set:
            begin = items.index(ordered[0])
            ordered = [*items[begin:], *items[:begin]]
        run = _Run(tuple(sorted(label for item in items for label in item.labels)))
        for placed, item in enumerate(ordered):
            blocks = self._blocks(self._rows, placed, len(run.labels))
            run.rank(item, blocks, self._pinned(placed))
        return run.index

    def _pinned(self, placed: int) -> int:
        return int(self._is_set or placed == 0)

    def _blocks(self, rows: dict[int, list[Number]], placed: int, m: int) -> Iterator[_Block]:
        """For the next item, when `placed` are chosen and size m is left."""
        if placed == self._high:
            return
        for size in self._sizes:
            if size > m:
                return
            if rests := rows[min(placed + 1, self._last_row)][m - size]:
                yield _Block(size, self._item_counts[size], rests)

    @cached_property
    def _rows(self) -> dict[int, list[Number]]:
        """`rows[placed][m]` counts the ways to finish with size m, once so many are placed."""
        if self._is_free_set:
            return {1: self._counts}
        rows: dict[int, list[Number]] = {}
        for placed in range(min(self._last_row, self._capacity), 0, -1):
            pinned = self._pinned(placed)
            row = rows[placed] = [int(placed >= self._low)]
            for m in range(1, self._capacity - placed + 1):
                ways = (
                    comb(m - pinned, block.size - pinned) * block.factors * block.rests
                    for block in self._blocks(rows, placed, m)
                )
                row.append(sum(ways))
        return rows
