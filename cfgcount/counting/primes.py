"""The primes of the modular engine, and the Chinese remainder theorem over them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import compress, takewhile

from gmpy2 import is_bpsw_prp, mpz

from cfgcount.ir.system import Number

TOP = 2**24 - 2**8  # see kernel/residues.h
BOTTOM = 2**12  # the square root of TOP, rounded up
CAPACITY = 24_000_000  # bits: the primes between the two cover 24.19 million
LANES = 4
_WINDOW = 2**14
_POINTS = 128  # as in kernel/blocks.h
_ROOTS_WINDOW = 2**17
CAPACITY_WITH_ROOTS = 360_000  # bits


def _sieve(low: int, high: int, divisors: Sequence[int]) -> list[int]:
    alive = bytearray([1]) * (high - low)
    for p in divisors:
        first = max(p * p, low + -low % p) - low
        alive[first::p] = bytes(len(range(first, high - low, p)))
    return list(compress(range(low, high), alive))


@cache
def _window(index: int) -> list[int]:
    if index < 0:
        return _sieve(2, BOTTOM, range(2, math.isqrt(BOTTOM)))
    high = TOP - index * _WINDOW
    return _sieve(max(BOTTOM, high - _WINDOW), high, _window(-1))[::-1]


def descending() -> Iterator[int]:
    for index in range(math.ceil((TOP - BOTTOM) / _WINDOW)):
        yield from _window(index)


@cache
def _with_roots(index: int) -> list[int]:
    high = TOP + 1 - index * _ROOTS_WINDOW
    candidates = range(high - _POINTS, max(BOTTOM, high - _ROOTS_WINDOW - 1), -_POINTS)
    return [p for p in candidates if is_bpsw_prp(p)]  # That test makes no error below 2^64.


def descending_with_roots() -> Iterator[int]:
    """Those that have the roots of unity that kernel/blocks.h needs."""
    for index in range(math.ceil(TOP / _ROOTS_WINDOW)):
        yield from _with_roots(index)


def covering(
    bits: float, *, avoid: Number = 1, above: int = 0, with_roots: bool = False
) -> list[int] | None:
    """Primes whose product exceeds 2^bits, in full sets of lanes, or None if there are too few.

    They do not divide `avoid`, and are larger than `above`.
    """
    if bits >= CAPACITY:
        return None
    primes: list[int] = []
    missing = bits + 1  # The extra bit is far more than the rounding of the logarithms.
    for p in takewhile(above.__lt__, descending_with_roots() if with_roots else descending()):
        if avoid % p:
            primes.append(p)
            missing -= math.log2(p)
            if missing < 0 and len(primes) % LANES == 0:
                return primes
    return None


class ProductTree:
    """Over pairwise coprime moduli m_i with product M."""

    def __init__(self, moduli: Sequence[Number]) -> None:
        self._levels = [list(map(mpz, moduli))]
        while len(level := self._levels[-1]) > 1:
            self._levels.append([math.prod(level[i : i + 2]) for i in range(0, len(level), 2)])

    @property
    def product(self) -> Number:
        return self._levels[-1][0]

    def cofactors(self) -> list[Number]:
        """M / m_i modulo m_i."""
        found = [mpz(1)]
        for level in reversed(self._levels[:-1]):
            siblings = [level[i ^ 1] if i ^ 1 < len(level) else 1 for i in range(len(level))]
            found = [found[i // 2] * siblings[i] % modulus for i, modulus in enumerate(level)]
        return found

    def combine(self, values: list[Number]) -> Number:
        """The sum of values[i] · M / m_i, modulo M."""
        for level in self._levels[:-1]:
            odd = values[-1:] if len(values) % 2 else []
            values = [
                values[i] * level[i + 1] + values[i + 1] * level[i]
                for i in range(0, len(level) - 1, 2)
            ]
            values += odd
        return values[0] % self.product
