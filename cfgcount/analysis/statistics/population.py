"""How many of some terminals the objects of one size hold.

A distribution is read off one exact count with a very large weight. Moments come from tables of
floats for the derivatives, or from exact counts where the equations subtract.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq, mpz

from cfgcount import limits
from cfgcount.analysis.statistics.derivatives import Key, derived
from cfgcount.compiler.erase import Weights, only_zeros
from cfgcount.compiler.factoring import factored
from cfgcount.compiler.lower import Lowered
from cfgcount.counting import bounds, choose
from cfgcount.counting.counter import Counter
from cfgcount.counting.estimates import log2_counts
from cfgcount.counting.forecast import log2_factorial
from cfgcount.counting.support import no_objects
from cfgcount.errors import Error
from cfgcount.ir.program import Program
from cfgcount.ir.system import Number

_TOLERANCE = 1e-5  # the relative width past which an interval of floats gives way to exact counts
_MOMENTS: list[Key] = [(), (0,), (0, 0)]

Sums = dict[Key, Number]


class Stats(NamedTuple):
    """Exact. `distribution` maps each number that occurs to its objects' count or weight."""

    mean: Number
    variance: Number
    distribution: dict[int, Number]


def scaled(weights: Weights, chosen: frozenset[int], factor: Number) -> dict[int, Number]:
    return {**weights, **{token: weights.get(token, 1) * factor for token in chosen}}


class Population:
    """The objects of size n, with their weights. There is at least one.

    With `smallest`, they are those of all sizes from that to n.
    """

    def __init__(
        self, program: Program, weights: Weights, n: int, threads: int, smallest: int | None = None
    ) -> None:
        self.sizes = range(n if smallest is None else smallest, n + 1)
        self.program, self.weights, self.n, self.threads = program, weights, n, threads
        self._allowed = only_zeros(weights)
        self._subtracts = Counter(program, self._allowed).system_for_job(n).subtracts
        self._bits = self.log2(self._allowed)
        if self._bits == -math.inf:
            if self.sizes[1:]:
                raise Error(f"{program.name} has no objects of {limits.sizes_text(self.sizes)}")
            raise no_objects(program, weights, n)
        limits.require_bits(self._bits)

    def with_weights(self, weights: Weights) -> Population:
        """The same sizes under other weights."""
        return Population(self.program, weights, self.n, self.threads, self.sizes[0])

    def inexact(self, factor: Number) -> Number:
        """A factor for weights that only tables of floats will see. Its powers stay short."""
        return mpq(factor) if self._subtracts else mpfr(factor)

    def log2(self, weights: Weights) -> float:
        """Of the total under these weights; of the largest, if there are several sizes."""
        logarithms = log2_counts(self.program, weights, self.n, self.threads)
        return max(logarithms[n] + self.program.labelled * log2_factorial(n) for n in self.sizes)

    def extent(self, chosen: frozenset[int]) -> tuple[int, int]:
        """The fewest and the most of the tokens in one object.

        With each weighing 2^K, the total is between 2^(K · most) and the count times that. K is
        more than twice the bits of the count, so rounding finds `most`; and `fewest` with 2^−K.
        """
        bits = 2 * math.ceil(self._bits) + 4
        limits.require_bits(bits)
        fewest, most = (
            self.log2(scaled(self._allowed, chosen, self.inexact(mpq(2) ** exponent)))
            for exponent in (-bits, bits)
        )
        if max(-fewest, most) >= bounds.LARGEST_EXPONENT:
            limits.require_bits(math.inf)
        return round(-fewest / bits), round(most / bits)

    @cached_property
    def scale(self) -> Number:
        """A common denominator of the weights of all objects."""
        weights = self.weights
        fractions = frozenset(token for token in weights if weights[token].denominator > 1)
        denominator = gmpy2.lcm(1, *{weights[token].denominator for token in fractions})
        power = self.extent(fractions)[1] if fractions else 0
        limits.require_bits(power * denominator.bit_length())
        return denominator**power

    def stats(self, chosen: frozenset[int]) -> Stats:
        """With each token weighing 2^K, the total spells the distribution in digits of K bits."""
        weights, scale = self.weights, self.scale
        fractions = any(weight.denominator > 1 for weight in weights.values())
        bits = max(1, math.ceil(self.log2(weights)) + scale.bit_length() + 1)
        bits += (len(self.sizes) - 1).bit_length()
        limits.require_bits(bits)
        marked = Counter(self.program, scaled(weights, chosen, mpz(1) << bits))
        counts = marked.counts(self.sizes, self.threads)
        spelt = sum(counts[n] for n in self.sizes) * scale
        assert spelt.denominator == 1
        digits = {k: digit for k, digit in enumerate(gmpy2.unpack(mpz(spelt), bits)) if digit}
        sums = {key: sum(d * k ** len(key) for k, d in digits.items()) for key in _MOMENTS}
        distribution = {k: mpq(digit, scale) if fractions else digit for k, digit in digits.items()}
        return Stats(*_mean_and_variance(sums), distribution)

    def sums(
        self,
        weights: Weights,
        statistics: Sequence[frozenset[int]],
        keys: Sequence[Key],
        slacks: Sequence[float],
    ) -> list[Sums]:
        """For each slack, bounds on the sums that the keys name, all up to one common factor."""
        if self._subtracts:
            return [self._exact_sums(weights, statistics, keys)] * len(slacks)
        lowered = Lowered(self.program, weights, self.n, use="derivatives")
        system = factored(*derived(lowered, statistics, keys))
        choose.require_floats(system.work(self.n), f"size {self.n:,}")
        roots = dict(zip(keys, system.roots, strict=True))
        tables = (bounds.bounds(system, self.n, slack) for slack in slacks)
        return [
            {key: self._total([table.exactly(roots[key], n) for n in self.sizes]) for key in keys}
            for table in tables
        ]

    def _total(self, coefficients: Sequence[Number]) -> Number:
        """Of one for each size. A labelled one lacks its n!, of which the first is common."""
        total = coefficients[-1]
        for n, coefficient in zip(self.sizes[:0:-1], coefficients[-2::-1], strict=True):
            total = coefficient + total * (n if self.program.labelled else 1)
        return total

    def _exact_sums(
        self, weights: Weights, statistics: Sequence[frozenset[int]], keys: Sequence[Key]
    ) -> Sums:
        counter = Counter(self.program, weights)
        lowered = Lowered(self.program, weights, self.n, use="derivatives")
        equations, roots = derived(lowered, statistics, keys)
        found = {}
        for key, root in zip(keys, roots, strict=True):
            sums = counter.sums(factored(equations, [root]), self.sizes, self.threads)
            found[key] = mpq(sum(sums[n] for n in self.sizes))
        return found

    def moments(self, chosen: frozenset[int]) -> tuple[float, float]:
        """The mean and variance, to the digits that bounds from below and above agree on."""
        low, high = self.sums(self.weights, [chosen], _MOMENTS, [-bounds.SLACK, bounds.SLACK])
        means = low[0,] / high[()], high[0,] / low[()]
        variances = low[0, 0] / high[()] - means[1] ** 2, high[0, 0] / low[()] - means[0] ** 2
        if variances[1] - variances[0] <= _TOLERANCE * variances[0]:
            return _agreed(*means), _agreed(*variances)
        fewest, most = self.extent(chosen)
        if fewest == most:
            return float(most), 0.0
        mean, variance = _mean_and_variance(self._exact_sums(self.weights, [chosen], _MOMENTS))
        return float(mean), float(variance)


def _mean_and_variance(sums: Sums) -> tuple[Number, Number]:
    mean = mpq(sums[0,], sums[()])
    return mean, mpq(sums[0, 0], sums[()]) - mean**2


def _agreed(low: Number, high: Number) -> float:
    middle, width = float((low + high) / 2), float(high - low)
    return round(middle, -math.ceil(math.log10(width))) if width else middle
