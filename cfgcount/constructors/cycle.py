"""Cycles: sequences of at least one item, up to rotation."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from itertools import chain
from math import gcd
from operator import mul
from typing import TYPE_CHECKING

from gmpy2 import comb, mpq, mpz

from cfgcount.constructors import set as sets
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


class Labelled(sets.Labelled):
    """The item with the smallest label, and then a sequence."""

    fewest = 1

    def labellings(self, placed: int, m: int, j: int) -> Number:
        return comb(m, j) if placed else comb(m - 1, j - 1)

    def canonical(self, drawn: list[Item]) -> list[Item]:
        first = min(range(len(drawn)), key=lambda at: smallest_label(drawn[at]))
        return drawn[first:] + drawn[:first]


@cache
def _symmetries(n: int) -> list[tuple[int, int]]:
    """Each divisor d of n, with Euler's φ(d)."""
    return [
        (d, sum(gcd(d, k) == 1 for k in range(1, d + 1))) for d in range(1, n + 1) if n % d == 0
    ]


class Unlabelled(Constructor):
    """Pointing at an atom: n · C[n] = Σ φ(d) · j · A[j] · (sequences of size n/d − j), all repeated d times."""

    fewest = 1

    def __init__(self, items: list[Number], low: int, high: int | None) -> None:
        super().__init__(items, low, high)
        self._sequences: dict[tuple[int, int | None], Rows] = {}

    def _rest(self, repeats: int) -> Rows:
        """The sequences that can follow the first item, in a cycle of so many equal parts."""
        low, high = (
            -(-self.low // repeats) - 1,
            None if self.high is None else self.high // repeats - 1,
        )

        def entry(placed: int, m: int) -> Number:
            following = rows.row(placed + 1)
            first = 0 if self.empties else 1
            total = sum(
                map(mul, self.items[first : m + 1], reversed(following[: m + 1 - first])), mpz(0)
            )
            return total + (m == 0 and placed >= low)

        rows = self._sequences.setdefault((low, high), Rows(low, high, entry, bool(self.empties)))
        return rows

    def _options(self, n: int) -> Iterator[tuple[Number, tuple[int, int]]]:
        for repeats, totient in _symmetries(n):
            if self.high is None or repeats <= self.high:
                part, rest = n // repeats, self._rest(repeats)
                rest.extend(part - 1)
                for j in inward(1, min(part, len(self.items) - 1)):
                    yield totient * j * self.items[j] * rest.at(0, part - j), (repeats, j)

    def _empty_options(self) -> list[tuple[Number, tuple[int, int]]]:
        """Burnside's lemma for each number k of items."""
        lengths = range(self.low, (self.high or 0) + 1) if self.empties else ()
        return [
            (phi * self.empties ** (k // d) * mpq(1, k), (d, k // d))
            for k in lengths
            for d, phi in _symmetries(k)
        ]

    def count(self, n: int) -> Number:
        total = sum(weight for weight, _ in (self._options(n) if n else self._empty_options()))
        return mpz(total // max(n, 1))

    def draw(self, n: int, random: Randomness) -> Drawing:
        options = list(self._options(n)) if n else self._empty_options()
        repeats, first = pick(random, sum(weight for weight, _ in options), options)
        part: list[Item] = []
        for size in self._sizes(n // repeats, repeats, first, random) if n else [0] * first:
            part.append((yield size))
        start = _least_rotation(part)
        return (part[start:] + part[:start]) * repeats

    def _sizes(self, n: int, repeats: int, first: int, random: Randomness) -> list[int]:
        sizes, rest, m = [first], self._rest(repeats), n - first
        while True:
            placed = len(sizes) - 1
            ends = [(int(m == 0 and placed >= rest.low), -1)]
            further = (
                (self.items[j] and self.items[j] * rest.at(placed + 1, m - j), j)
                for j in inward(0, m)
            )
            size = pick(random, rest.at(placed, m), chain(ends, further))
            if size < 0:
                return sizes
            sizes.append(size)
            m -= size


def _least_rotation(items: list[Item]) -> int:
    """In linear time: where two rotations differ after k equal items, k + 1 starts of the larger are out."""
    one, other, k, n = 0, 1, 0, len(items)
    while max(one, other, k) < n:
        a, b = items[(one + k) % n], items[(other + k) % n]
        if a == b:
            k += 1
            continue
        one, other = (one + k + 1, other) if a > b else (one, other + k + 1)
        other, k = other + (one == other), 0
    return min(one, other)
