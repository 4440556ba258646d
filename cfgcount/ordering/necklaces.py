"""Counts the necklaces that come after a prefix, over weighted letters and alphabets of any size.

A letter is a pair (size, index), a necklace is a word that is its own least rotation, and a
prenecklace is a prefix of one. Take a prenecklace p. A cyclic word whose every rotation, repeated
for ever, is greater than p within the first len(p) letters, is cut in exactly one way into blocks:
a proper prefix of p, then a letter greater than the next of p. So those words are the cycles of
blocks, which Pólya's formula counts. This is the decomposition behind the necklace ranking of
Kopparty, Kumar and Saks and of Kociumaka, Radoszewski and Rytter, with sizes in place of lengths.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import gcd
from operator import mul
from typing import Any

from gmpy2 import f_mod_2exp, mpz, pack

from cfgcount.ir.system import Number
from cfgcount.ordering.parts import bits_of, sizes_of
from cfgcount.rotations import symmetries

Letter = tuple[int, Number]


def period(prenecklace: Sequence[Any]) -> int:
    """The length of the Lyndon word that it repeats."""
    length = 1
    for at in range(1, len(prenecklace)):
        if prenecklace[at] != prenecklace[at - length]:
            length = at + 1
    return length


def _pointed_cycles(blocks: list[Number], n: int) -> list[Number]:
    """The series z·B′ / (1 − B) up to size n, where B has no constant term."""
    last = max(sizes_of(blocks), default=0)
    steps = blocks[1 : last + 1]
    pointed: list[Number] = [0]
    for m in range(1, n + 1):
        pointed.append(m * blocks[m] + sum(map(mul, steps, reversed(pointed))))
    return pointed


class Necklaces:
    """Those of size n, with `low` to `high` letters. `counts[s]` letters have size s.

    `high` may be None only if no letter has size 0.
    """

    def __init__(self, counts: list[Number], n: int, low: int, high: int | None) -> None:
        self._counts = counts[: n + 1]
        self._n, self._low, self._high = n, low, high
        self.sizes = sizes_of(self._counts)
        # Lengths are counted one by one up to the max, or else below the min, to be subtracted.
        self._longest = low - 1 if high is None else high
        if self._longest:
            # A polynomial in z is packed into one integer. Its coefficients count words, and those
            # are words without letters of size 0, with such letters put in among them.
            words = _pointed_cycles([0, *self._counts[1:]], n)
            self._width = 1 + bits_of(words) + self._longest * mpz(counts[0]).bit_length()
            self._alphabet = pack(self._counts, self._width)

    def after(self, prefix: Sequence[Letter]) -> Number:
        """How many, repeated for ever, have first letters that are greater than the prenecklace."""
        by_length = self._by_length(prefix) if self._longest else []
        if self._high is None:
            return self._of_any_length(prefix) - sum(by_length)
        return sum(by_length[self._low - 1 :])

    def _of_any_length(self, prefix: Sequence[Letter]) -> Number:
        n, counts = self._n, self._counts
        blocks: list[Number] = [0] * (n + 1)
        before = 0  # the size of the letters that a block shares with the prefix
        for size, index in prefix:
            if before + size > n:
                break
            blocks[before + size] -= index + 1
            for other in self.sizes:
                if size <= other <= n - before:
                    blocks[before + other] += counts[other]
            before += size
        pointed = _pointed_cycles(blocks, n)
        return sum(totient * pointed[n // d] for d, totient in symmetries(n)) // n

    def _by_length(self, prefix: Sequence[Letter]) -> list[Number]:
        """The counts for 1, 2… letters, from u·B′ / (1 − B), where u marks the letters.

        The coefficient of u^k is a polynomial in z, and is kept divided by z^(k·least size).
        """
        n, width, least = self._n, self._width, self.sizes[0]
        blocks: list[Number] = []
        pointed: list[Number] = []
        found = []
        excess = 0  # of the prefix's letters so far, over the least size
        for k in range(1, self._longest + 1):
            kept = max(n - k * least + 1, 0) * width
            block = 0
            if k <= len(prefix):
                size, index = prefix[k - 1]
                excess += size - least
                greater = (self._alphabet >> size * width) - (index + 1)
                block = f_mod_2exp(greater << excess * width, kept) if excess <= n else 0
            longer = sum(map(mul, blocks, reversed(pointed)))
            pointed.append(f_mod_2exp(k * block + longer, kept))
            if k <= len(prefix):
                blocks.append(block)
            fixed = sum(
                totient * f_mod_2exp(pointed[k // d - 1] >> (n - k * least) // d * width, width)
                for d, totient in symmetries(gcd(n, k))
                if kept
            )
            found.append(fixed // k)
        return found
