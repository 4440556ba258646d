"""The order of an unlabelled MSet or PSet.

A set is a run of blocks, from the largest size down, each holding all its items of one size. It
goes by the first block's size, its number of items, those items, and then the rest in the same way.
A table counts the ways to finish a set with items up to each size, by the product formula.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate, groupby
from math import isqrt
from typing import NamedTuple

from gmpy2 import mpz

from cfgcount.ir.program import Group
from cfgcount.ir.system import Number
from cfgcount.ordering import parts
from cfgcount.ordering.combinations import colex_rank, colex_unrank
from cfgcount.ordering.parts import Cost, Part

# Once `placed` items are chosen, `layer[placed][m]` counts the ways to finish with size m, from
# items up to some size. A row leaves out its last zeros.
_Layer = dict[int, list[Number]]

_BINOMIAL_STEPS = 10  # A binomial coefficient takes about as long as so many multiplications.


class _Block(NamedTuple):
    """The sets that go on with `length` items of one size."""

    size: int
    length: int
    choices: Number  # of those items
    rests: Number  # the ways to finish after them, with smaller items


class Sets:
    """A GroupOrder. `counts` are the group's by size, and `item_counts` those of its item."""

    def __init__(self, group: Group, counts: list[Number], item_counts: list[Number]) -> None:
        self._item = group.item
        self._repeats = group.constructor == "MSet"
        self._counts = counts
        self._item_counts = item_counts
        self._capacity = len(counts) - 1
        sizes = parts.sizes_of(item_counts)
        self._sizes = [size for size in sizes if size]
        self._low = group.low
        self._high = parts.binding_max(group, min(sizes, default=1), self._capacity)
        # With no max, all numbers of placed items from min on are alike, and share the last row.
        self._last_row = max(self._low, 1) if self._high is None else self._high
        self._choices_by_size: dict[int, list[Number]] = {}

    def cost(self, n: int) -> Cost:
        entries = steps = 0
        for size in self._layer_sizes():
            rows = min(self._last_row, self._capacity // (size + 1))
            length = self._capacity - (rows + 1) * (size + 1) // 2
            if self._high is not None:
                length = min(length, self._high * size)
            entries += rows * length
            if size > self._sizes[0]:
                steps += rows * length * self._longest(size, length // 2 + size)
        empties = self._longest(0, 0)
        bits = parts.bits_of(self._counts)
        # A search tries each size and length once for each block, and finds each item by bisection.
        # Blocks differ in size, so there are at most √(2n) of them.
        blocks = min(isqrt(2 * n), len(self._sizes), self._high or n)
        items = min(n, self._high or n) + empties
        steps += blocks * n * n.bit_length() + items * items.bit_length() * _BINOMIAL_STEPS
        seconds = parts.seconds(entries + steps, bits)
        return Cost(parts.memory(entries + empties, bits), seconds, seconds)

    def items(self, whole: Part) -> list[Part]:
        descending: list[Part] = []
        m, index, largest = whole.size, whole.rank, whole.size
        while index >= (ended := self._ended(len(descending), m)):
            index -= ended
            for block in self._blocks(len(descending), m, largest):
                ways = block.choices * block.rests
                if index < ways:
                    break
                index -= ways
            choice, index = divmod(index, block.rests)
            ranks = colex_unrank(block.length, choice, self._repeats)
            descending += [Part(self._item, block.size, rank) for rank in reversed(ranks)]
            m -= block.size * block.length
            largest = block.size - 1
        return descending[::-1]

    def rank(self, items: Sequence[Part]) -> Number:
        index = placed = 0
        m = largest = sum(item.size for item in items)
        for size, alike in groupby(sorted(items, reverse=True), key=lambda item: item.size):
            ranks = [item.rank for item in alike][::-1]
            index += self._ended(placed, m)
            for block in self._blocks(placed, m, largest):
                if (block.size, block.length) == (size, len(ranks)):
                    break
                index += block.choices * block.rests
            index += colex_rank(ranks, self._repeats) * block.rests
            placed += len(ranks)
            m -= size * len(ranks)
            largest = size - 1
        return index

    def _ended(self, placed: int, m: int) -> int:
        """1 if the set can end here. It then comes before those that go on with items of size 0."""
        return int(m == 0 and placed >= self._low)

    def _blocks(self, placed: int, m: int, largest: int) -> Iterator[_Block]:
        """The ways to go on, in order, when size m is left for items no larger than `largest`."""
        room = None if self._high is None else self._high - placed
        if m == 0:
            for length, choices in enumerate(self._choices(0)):
                if length and self._ended(placed + length, 0):
                    yield _Block(0, length, choices, 1)
            return
        first = 0 if room is None else bisect_right(self._sizes, (m - 1) // room)
        for size in self._sizes[first : bisect_right(self._sizes, min(m, largest))]:
            by_length = self._choices(size)
            for length in range(1, min(len(by_length) - 1, m // size, room or m) + 1):
                rests = self._rests(placed + length, m - length * size, size - 1)
                if rests:
                    yield _Block(size, length, by_length[length], rests)

    def _longest(self, size: int, m: int) -> int:
        """The most items of this size that a set of size m can hold."""
        count = self._item_counts[size]
        bounds = [] if self._high is None else [self._high]
        if size:
            bounds.append(m // size)
        if not (self._repeats and count):
            bounds.append(count)
        return int(min(bounds))

    def _choices(self, size: int) -> list[Number]:
        """The ways to choose 0, 1, 2… items of this size."""
        if size not in self._choices_by_size:
            count, step = self._item_counts[size], 1 if self._repeats else -1
            ways = [mpz(1)]
            for k in range(self._longest(size, self._capacity)):
                ways.append(ways[k] * (count + step * k) // (k + 1))
            self._choices_by_size[size] = ways
        return self._choices_by_size[size]

    def _rests(self, placed: int, m: int, largest: int) -> Number:
        """The ways to finish with size m, after `placed` items that are larger than `largest`."""
        if m == 0:
            return self._endings(placed)
        if placed == self._high:
            return 0
        if placed + 1 == self._high:  # So a pair, the commonest set, needs no table.
            return self._item_counts[m] if m <= largest else 0
        layer = self._layers[bisect_right(self._sizes, min(m, largest))]
        row = layer[min(placed, self._last_row)]
        return row[m] if m < len(row) else 0

    def _endings(self, placed: int) -> Number:
        """The ways to finish with items of size 0 alone."""
        fewer = self._fewer_empties
        most = len(fewer) - 1
        stop = most if self._high is None else min(most, self._high - placed + 1)
        return fewer[stop] - fewer[min(max(self._low - placed, 0), stop)]

    @cached_property
    def _fewer_empties(self) -> list[Number]:
        """Entry k counts the choices of fewer than k items of size 0."""
        return list(accumulate(self._choices(0), initial=0))

    def _layer_sizes(self) -> list[int]:
        """A rest follows a larger item, so it holds none of the top size, and none past half."""
        if self._high is not None and self._high <= 2:
            return []
        return [size for size in self._sizes[:-1] if 2 * size < self._capacity]

    @cached_property
    def _layers(self) -> list[_Layer]:
        """Layer i allows the first i sizes of items, and size 0."""
        rows = range(1, min(self._last_row, self._capacity) + 1)
        layers = [{placed: [self._endings(placed)] for placed in rows}]
        for size in self._layer_sizes():
            rows = range(1, min(self._last_row, self._capacity // (size + 1)) + 1)
            layers.append({placed: self._row(layers[-1], placed, size) for placed in rows})
        return layers

    def _row(self, smaller: _Layer, placed: int, size: int) -> list[Number]:
        """A row of the layer that adds items of this size to the layer `smaller`."""
        stop = self._capacity - placed * (size + 1) + 1  # The placed items take up the rest.
        row = smaller[placed][:stop]
        for length, choices in enumerate(self._choices(size)[1:], 1):
            begin = length * size
            if begin >= stop or (self._high is not None and placed + length > self._high):
                break
            rests = smaller[min(placed + length, self._last_row)][: stop - begin]
            end = begin + len(rests)
            row += [0] * (end - len(row))
            row[begin:end] = [
                ways + choices * rest for ways, rest in zip(row[begin:end], rests, strict=True)
            ]
        return row
