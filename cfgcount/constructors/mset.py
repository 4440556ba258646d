"""Multisets, by pointing at an atom: n · M[n] = Σ j · A[j] · M[n − i·j], over i copies of an item of size j.

A multiset arises once for each of its atoms, so drawing (i, j) by these terms is uniform.
"""

from __future__ import annotations

from operator import mul
from typing import TYPE_CHECKING

from gmpy2 import comb, mpz

from cfgcount.constructors.contract import Constructor, Drawing, Item, Number, Rows, inward, pick
from cfgcount.errors import Error
from cfgcount.limits import MAX_EMPTY_ITEMS

if TYPE_CHECKING:
    from cfgcount.randomness import Randomness

Labelled = "Set"


class Unlabelled(Constructor):
    sign = 1  # of an even number of copies

    def __init__(self, items: list[Number], low: int, high: int | None) -> None:
        super().__init__(items, low, high)
        self.rows = Rows(low, high, self._entry)
        self._by_total = [mpz(0)]  # Σ ± j · A[j] over the j that divide the index

    def count(self, n: int) -> Number:
        return self.rows.extend(n)

    def of_empties(self, k: int) -> Number:
        """The number of ways to take exactly k items of size 0."""
        return comb(self.empties + k - 1, k) if self.empties else int(k == 0)

    def empty_counts(self, placed: int) -> range:
        most = self.empties if self.high is None else self.high - placed if self.empties else 0
        if most > MAX_EMPTY_ITEMS:
            raise Error(
                f"a set could hold more items of size 0 than the limit of {MAX_EMPTY_ITEMS:,}"
            )
        return range(max(0, self.low - placed), int(most) + 1)

    def _entry(self, placed: int, m: int) -> Number:
        if m == 0:
            return sum(map(self.of_empties, self.empty_counts(placed)), mpz(0))
        if (
            self.high is None and placed == self.low
        ):  # No bound is left, so all terms share one row.
            while (total := len(self._by_total)) <= m:
                sizes = (j for j in range(1, total + 1) if total % j == 0)
                self._by_total.append(
                    sum(self.sign ** (total // j - 1) * j * self.items[j] for j in sizes)
                )
            return sum(map(mul, self._by_total[1 : m + 1], reversed(self.rows.row(placed)))) // m
        pointed, total = list(map(mul, range(1, m + 1), self.items[1:])), mpz(0)
        for copies in range(1, m + 1 if self.high is None else min(m, self.high - placed) + 1):
            total += self.sign ** (copies - 1) * sum(
                map(mul, pointed, self.rows.row(placed + copies)[m - copies :: -copies])
            )
        return total // m

    def draw(self, n: int, random: Randomness) -> Drawing:
        drawn: list[Item] = []
        while n:
            placed = len(drawn)
            options = (
                (j * self.items[j] * self.rows.at(placed + i, n - i * j), (i, j))
                for i in range(1, n + 1)
                for j in inward(1, n // i)
            )
            copies, size = pick(random, n * self.rows.at(placed, n), options)
            drawn += [(yield size)] * copies
            n -= copies * size
        first = len(drawn)
        for k in range(
            self.number_of_empties(first, random)
        ):  # Pólya's urn gives a uniform multiset.
            ball = random.below(self.empties + k)
            drawn.append(drawn[first + ball] if ball < k else (yield 0))
        return sorted(drawn)

    def number_of_empties(self, placed: int, random: Randomness) -> int:
        options = [(self.of_empties(k), k) for k in self.empty_counts(placed)]
        return pick(random, sum(weight for weight, _ in options), options)
