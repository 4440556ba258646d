"""The random numbers of one object: a function of the seed and the object's index alone."""

from __future__ import annotations

import hashlib
import struct
from collections.abc import Iterable, Iterator
from itertools import count
from typing import TypeVar

from gmpy2 import mpz

from cfgcount.ir.system import Number

T = TypeVar("T")

_WORD = 2**64
_MASK = _WORD - 1


def key_of(seed: int) -> bytes:
    return hashlib.sha256(f"cfgcount seed {seed:x}".encode()).digest()


def hashed_below(bound: int, key: bytes, index: int) -> int:
    """Uniform, and independent of the object's own numbers. It is fast for a long bound too."""
    bits = (bound - 1).bit_length()
    for attempt in count():
        digest = hashlib.shake_256(key + struct.pack("<2Q", index, attempt)).digest(bits // 8 + 1)
        if (found := int.from_bytes(digest) & (1 << bits) - 1) < bound:
            break
    return found


def inward(low: int, high: int) -> Iterator[int]:
    """low, high, low + 1…. Most splits are lopsided, so an object takes n log n steps this way."""
    return (high - i // 2 if i % 2 else low + i // 2 for i in range(high - low + 1))


def _mix(x: int) -> int:
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 & _MASK
    x = (x ^ x >> 27) * 0x94D049BB133111EB & _MASK
    return x ^ x >> 31


class Randomness:
    """xoshiro256++, seeded as in kernel/sampler.c."""

    def __init__(self, key: bytes, index: int) -> None:
        words = struct.unpack("<4Q", key)
        self._state = [
            _mix(word + _mix(4 * index + i & _MASK) & _MASK) for i, word in enumerate(words)
        ]

    def word(self) -> int:
        a, b, c, d = self._state
        total = a + d & _MASK
        result = (total << 23 | total >> 41) + a & _MASK
        c ^= a
        d ^= b
        self._state = [a ^ d, b ^ c, c ^ (b << 17 & _MASK), (d << 45 | d >> 19) & _MASK]
        return result

    def choose(self, total: Number, options: Iterable[tuple[Number, T]]) -> T | None:
        """An option with probability exactly (its weight) / total, and None with the rest.

        The random real lies in [point, point + 1) / scale. While that straddles a boundary, it
        gets more bits. They come from beside the stream, so every engine keeps its place in that.
        """
        point, scale, passed = self.word(), _WORD, 0
        low = total * point
        for weight, option in options:
            if not weight:
                continue
            passed += weight
            while (boundary := passed * scale) > low:
                if boundary >= low + total:
                    return option
                point, scale = point * _WORD + self._beside(scale), scale * _WORD
                low = total * point
        return None

    def pick(self, total: Number, options: Iterable[tuple[Number, T]]) -> T:
        """`choose`, where the weights add up to the total."""
        chosen = self.choose(total, options)
        assert chosen is not None, "the weights of the options must add up to the total"
        return chosen

    def _beside(self, scale: int) -> int:
        digest = hashlib.sha256(struct.pack("<5Q", *self._state, scale.bit_length())).digest()
        return int.from_bytes(digest[:8], "little")

    def below(self, bound: Number) -> int:
        bits = int(bound - 1).bit_length()
        while True:
            found = sum(self.word() << shift for shift in range(0, bits, 64)) & (1 << bits) - 1
            if found < bound:
                return found

    def permutation(self, n: int) -> list[int]:
        """Of 1 to n."""
        found: list[int] = []
        for label in range(1, n + 1):
            found.append(label)
            other = self.below(label)
            found[other], found[-1] = label, found[other]
        return found

    def digits_below(self, bound: int) -> list[int]:
        """The decimal digits of a uniform number below `bound`, as kernel/sampler.c draws them."""
        last = list(map(int, str(mpz(bound - 1))))
        digits: list[int] = []
        below = False
        while len(digits) < len(last):
            digit = self.word() >> 60
            if digit > 9:
                continue
            if not below and digit > last[len(digits)]:
                digits = []
                continue
            below |= digit < last[len(digits)]
            digits.append(digit)
        return digits[next((at for at, digit in enumerate(digits) if digit), -1) :]
