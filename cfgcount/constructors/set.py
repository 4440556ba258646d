"""Labelled sets. The item that holds the smallest label has j labels, and chooses the other j − 1."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gmpy2 import comb, mpz

from cfgcount.constructors.contract import (
    Constructor,
    Drawing,
    Item,
    Number,
    Rows,
    inward,
    pick,
    smallest_label,
)

if TYPE_CHECKING:
    from cfgcount.randomness import Randomness

Unlabelled = "MSet if items may repeat, or PSet if they may not"


class Labelled(Constructor):
    def __init__(self, items: list[Number], low: int, high: int | None) -> None:
        super().__init__(items, low, high)
        self.rows = Rows(low, high, self._entry)

    def labellings(self, placed: int, m: int, j: int) -> Number:
        return comb(m - 1, j - 1)

    def _ways(self, placed: int, m: int, j: int) -> Number:
        rest = j < len(self.items) and self.items[j] and self.rows.at(placed + 1, m - j)
        return rest * self.items[j] * self.labellings(placed, m, j) if rest else 0

    def _entry(self, placed: int, m: int) -> Number:
        return sum(
            (self._ways(placed, m, j) for j in range(1, m + 1)), mpz(m == 0 and placed >= self.low)
        )

    def count(self, n: int) -> Number:
        return self.rows.extend(n)

    def draw(self, n: int, random: Randomness) -> Drawing:
        """The labels come from one uniform permutation, so only the sizes are chosen here."""
        drawn: list[Item] = []
        while n:
            placed = len(drawn)
            size = pick(
                random,
                self.rows.at(placed, n),
                ((self._ways(placed, n, j), j) for j in inward(1, n)),
            )
            drawn.append((yield size))
            n -= size
        return self.canonical(drawn)

    def canonical(self, drawn: list[Item]) -> list[Item]:
        return sorted(drawn, key=smallest_label)
