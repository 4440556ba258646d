"""How many of some terminals the objects of one size hold."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import gmpy2
from gmpy2 import mpq, mpz

from cfgcount import kernel, limits
from cfgcount.analysis.statistics.derivatives import Key, derived
from cfgcount.compiler.erase import Weights, erased
from cfgcount.compiler.factoring import factored
from cfgcount.counting import bounds
from cfgcount.counting.counter import Counter
from cfgcount.counting.support import no_objects
from cfgcount.ir.program import Program
from cfgcount.ir.system import Number, System

_TOLERANCE = 1e-5  # the relative width past which an interval of floats gives way to exact counts


class Stats(NamedTuple):
    """Exact. `distribution` maps each number that occurs to the count, or the weight, of its objects."""

    mean: Number
    variance: Number
    distribution: dict[int, Number]


def scaled(weights: Weights, chosen: frozenset[int], factor: Number) -> dict[int, Number]:
    return {**weights, **{token: weights.get(token, 1) * factor for token in chosen}}


class Population:
    """The objects of size n, with their weights. There is at least one."""

    def __init__(self, program: Program, weights: Weights, n: int, threads: int) -> None:
        self.program, self.weights, self.n, self.threads = program, weights, n, threads
        self._allowed = {token: 0 for token, weight in weights.items() if not weight}
        self._bits = self._log2(self._allowed)
        if self._bits == -math.inf:
            raise no_objects(program.name, self._system(self._allowed), n)

    def _system(self, weights: Weights) -> System:
        return factored(
            erased(self.program, weights).equations, [self.program.start], self.program.labelled
        )

    def _table(
        self, system: System, slack: float = bounds.SLACK
    ) -> bounds.Bounds | bounds.MpfrBounds:
        seconds = bounds.seconds(system, self.n) * (1 if bounds.on_kernel(system) else 300)
        limits.require_time(seconds, bounds.TIME_LIMIT, f"size {self.n:,}")
        kernel.note_if_slow(seconds)
        return bounds.bounds(system, self.n, slack)

    def _log2(self, weights: Weights) -> float:
        system = self._system(weights)
        bits = self._table(system).log2(system.root, self.n)
        if bits == math.inf or (bits > 0 and weights is self._allowed):
            limits.require_bits(bits)
        return bits

    def extent(self, chosen: frozenset[int]) -> tuple[int, int]:
        """The fewest and the most of the tokens in one object.

        With each weighing 2^K, the total is between 2^(K · most) and the count times that. K is more than
        twice the bits of the count, so rounding finds `most`; and likewise `fewest`, with 2^−K.
        """
        bits = 2 * math.ceil(self._bits) + 4
        fewest, most = (
            self._log2(scaled(self._allowed, chosen, mpq(2) ** (sign * bits))) for sign in (-1, 1)
        )
        if fewest == -math.inf:
            limits.require_bits(fewest)
        return round(-fewest / bits), round(most / bits)

    def stats(self, chosen: frozenset[int]) -> Stats:
        """With each token weighing 2^K, the weighted count spells the distribution in digits of K bits."""
        fractions = frozenset(
            token for token, weight in self.weights.items() if weight.denominator > 1
        )
        denominator = gmpy2.lcm(1, *{self.weights[token].denominator for token in fractions})
        scale = denominator ** self.extent(fractions)[1] if fractions else mpz(1)
        bits = max(1, math.ceil(self._log2(self.weights)) + scale.bit_length() + 1)
        equations = erased(self.program, scaled(self.weights, chosen, mpz(1) << bits)).equations
        spelt = (
            Counter(equations, self.program.start, self.program.labelled).count(
                self.n, self.threads
            )
            * scale
        )
        assert spelt.denominator == 1
        digits = {k: digit for k, digit in enumerate(gmpy2.unpack(mpz(spelt), bits)) if digit}
        total, first, second = (
            sum(digit * k**power for k, digit in digits.items()) for power in range(3)
        )
        distribution = {k: mpq(digit, scale) if fractions else digit for k, digit in digits.items()}
        return Stats(mpq(first, total), mpq(second, total) - mpq(first, total) ** 2, distribution)

    def sums(
        self,
        weights: Weights,
        statistics: Sequence[frozenset[int]],
        keys: Sequence[Key],
        slacks: Sequence[float],
    ) -> list[dict[Key, Number]]:
        """For each slack, bounds in floats on the sums that the keys name."""
        system = factored(*derived(self.program, weights, statistics, keys), self.program.labelled)
        tables = (self._table(system, slack) for slack in slacks)
        return [
            {k: table.exactly(root, self.n) for k, root in zip(keys, system.roots, strict=True)}
            for table in tables
        ]

    def moments(self, chosen: frozenset[int]) -> tuple[float, float]:
        """The mean and the variance, rounded to the digits that bounds from below and above agree on."""
        keys: list[Key] = [(), (0,), (0, 0)]
        low, high = self.sums(self.weights, [chosen], keys, [-bounds.SLACK, bounds.SLACK])
        means = low[0,] / high[()], high[0,] / low[()]
        variances = low[0, 0] / high[()] - means[1] ** 2, high[0, 0] / low[()] - means[0] ** 2
        if variances[1] - variances[0] <= _TOLERANCE * variances[0]:
            return _agreed(*means), _agreed(*variances)
        fewest, most = self.extent(chosen)
        if fewest == most:
            return float(most), 0.0
        equations, roots = derived(self.program, self.weights, [chosen], keys)
        total, first, second = (
            Counter(equations, r, self.program.labelled).count(self.n, self.threads) for r in roots
        )
        return float(first / mpq(total)), float(second / mpq(total) - (first / mpq(total)) ** 2)


def _agreed(low: Number, high: Number) -> float:
    middle, width = float((low + high) / 2), float(high - low)
    return round(middle, -math.ceil(math.log10(width))) if width else middle
