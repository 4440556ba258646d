"""What a constructor must do, and the table that most of them need."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar

from gmpy2 import mpz

if TYPE_CHECKING:
    from cfgcount.randomness import Randomness

T = TypeVar("T")
Number = Any
Item = tuple[int, list[int]]
"""An item's size and trace. Equal items are the same object, and their order is the canonical one."""
Drawing = Generator[int, Item, list[Item]]
"""Yields a size to be sent a uniform item of it. Returns the items in canonical order."""


class Constructor:
    """`items` is the item's table, which grows. At size n it holds entry n only if the count needs it."""

    fewest = 0  # items
    repeats = True  # whether an item of size 0 can come any number of times

    def __init__(self, items: list[Number], low: int, high: int | None) -> None:
        self.items, self.low, self.high = items, low, high

    def count(self, n: int) -> Number:
        """Called for n = 0, 1, 2…, and again for the same n after an interrupt."""
        raise NotImplementedError

    def draw(self, n: int, random: Randomness) -> Drawing:
        raise NotImplementedError

    @property
    def empties(self) -> Number:
        return self.items[0] if self.items else mpz(0)


def pick(random: Randomness, total: Number, options: Iterable[tuple[Number, T]]) -> T:
    chosen = random.choose(total, options)
    assert chosen is not None, "the weights of the options must add up to the total"
    return chosen


def inward(low: int, high: int) -> Iterator[int]:
    """low, high, low + 1…: most splits are lopsided, so this order takes n log n steps for a whole object."""
    return (high - i // 2 if i % 2 else low + i // 2 for i in range(high - low + 1))


def smallest_label(item: Item) -> int:
    """A trace holds each label negated."""
    return -max(entry for entry in item[1] if entry < 0)


class Rows:
    """`row(s)[m]` counts the ways to finish with size m once s items are placed.

    `entry(s, m)` may use the rows below at smaller sizes; with `empty_items`, at the same size too.
    """

    def __init__(
        self,
        low: int,
        high: int | None,
        entry: Callable[[int, int], Number],
        empty_items: bool = False,
    ) -> None:
        self.low, self.high, self._entry, self._empty_items = low, high, entry, empty_items
        self.last = low if high is None else high  # Past it, rows are all alike, or else all zero.
        self.rows: list[list[Number]] = []

    def row(self, placed: int) -> list[Number]:
        """Empty where more are placed than the bound or the size allows."""
        index = min(placed, self.last) if self.high is None else placed
        return self.rows[index] if index < len(self.rows) else []

    def at(self, placed: int, m: int) -> Number:
        row = self.row(placed)
        return row[m] if row else 0

    def extend(self, n: int) -> Number:
        """Entry (0, n). Each item that is placed takes up some size, so row s is needed only to n − s."""
        deepest = self.last if self._empty_items else min(self.last, n)
        self.rows += [[] for _ in range(len(self.rows), deepest + 1)]
        for placed in range(deepest, -1, -1):
            row = self.rows[placed]
            while len(row) <= (n if self._empty_items else n - placed):
                row.append(self._entry(placed, len(row)))
        return self.rows[0][n]
