"""Exact counts of several sizes → objects that are uniform over all of those sizes.

A size is drawn in proportion to its count, and then an object of that size. The tables of the
largest size serve all the smaller ones.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate, groupby

import gmpy2

from cfgcount.errors import Error
from cfgcount.ir.system import Number
from cfgcount.kernel.workers import Control
from cfgcount.limits import sizes_text
from cfgcount.randomness import hashed_below
from cfgcount.sampling.native import NativeSampler, Phrasebook
from cfgcount.sampling.sampler import ExactSampler


class Sizes:
    """Raises an Error, in which `start` names the class, if every count is 0."""

    def __init__(self, start: str, sizes: range, counts: Sequence[Number], but: str = "") -> None:
        self.present = [n for n, count in zip(sizes, counts, strict=True) if count]
        if not self.present:
            raise Error(f"{start} has no objects of {sizes_text(sizes)}{but}")
        scale = gmpy2.lcm(1, *{count.denominator for count in counts})
        self._ends = list(accumulate(int(count * scale) for count in counts if count))

    def of_object(self, key: bytes, index: int) -> int:
        """The size of the object with this index."""
        point = hashed_below(self._ends[-1], b"size" + key, index)
        return self.present[bisect_right(self._ends, point)]


class MixedSampler:
    """`largest` is a sampler of the largest size that is present."""

    draws = 1.0

    def __init__(self, sizes: Sizes, largest: ExactSampler | NativeSampler) -> None:
        self.n, self.native = largest.n, isinstance(largest, NativeSampler)
        self._sizes = sizes
        self._samplers = {n: largest.at_size(n) for n in sizes.present}

    def draw(self, book: Phrasebook, key: bytes, indices: range, control: Control) -> bytes:
        pieces = []
        for n, alike in groupby(indices, lambda index: self._sizes.of_object(key, index)):
            run = list(alike)
            pieces.append(self._samplers[n].draw(book, key, range(run[0], run[-1] + 1), control))
        return b"".join(pieces)
