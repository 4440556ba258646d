"""Population + quotas → the exact count of the objects that meet them.

With the tokens of quota i weighing x^(stride i), an object weighs x^e, and only those that meet
every quota have one certain e. For a large power of two x, their count is digit e of the total.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from warnings import warn

import gmpy2
from gmpy2 import mpq, mpz, qdiv

from cfgcount import limits
from cfgcount.analysis.statistics.population import Population, scaled
from cfgcount.analysis.statistics.quotas import Quota
from cfgcount.compiler.erase import Weights
from cfgcount.counting.choose import Cost
from cfgcount.counting.counter import Counter
from cfgcount.errors import Error
from cfgcount.ir.system import Number

MOST_SECONDS = limits.HOUR
_QUICK = 10  # seconds; a longer count gets a note
_SMALL_SYSTEM = 60  # nodes, up to which a closed form is looked for, as in a plain count
_CLOSED_FORM_SECONDS = 0.3  # A shorter job does not repay importing FLINT.
_MOST_BITS = 1e100  # to fit in a float


class Digit:
    """`bits` is the length of the total, and `seconds` a first forecast of `counts`."""

    def __init__(self, population: Population, quotas: Sequence[Quota]) -> None:
        self._population = population
        self._quotas = sorted(quotas, key=lambda quota: -quota.number)
        self._strides: list[int] = []
        self.possible = True
        stride, digits = 1, 1
        for tokens, number in self._quotas:
            fewest, most = population.extent(tokens)
            self.possible &= fewest <= number <= most
            self._strides.append(stride)
            digits += stride * most
            # No miss of this quota and those before can then make up for a miss of the next.
            stride *= max(most - number, number - fewest) + 1
        self._scale = population.scale
        lower = self._log2_at_most(self._quotas[-1]) if self.possible else 0
        self._width = max(1, math.ceil(lower) + self._scale.bit_length() + 1)
        self.bits = float(min(digits * self._width, _MOST_BITS))
        plain = Counter(population.program, population.weights).system_for_job(population.n)
        cost = Cost(plain, population.n, self.bits)
        self.seconds = cost.table_seconds(len(population.sizes)) * self.possible

    def _log2_at_most(self, quota: Quota) -> float:
        """A bound on the weight of the objects with at most so many: Z(t) / t^number, for t ≤ 1.

        For the last quota these are all the objects in our digit and below it. The digits above may
        overflow, since a carry only goes up.
        """
        population = self._population
        best, halvings = population.log2(population.weights), 1
        while True:
            factor = population.inexact(mpq(1, 2**halvings))
            total = population.log2(scaled(population.weights, quota.tokens, factor))
            bound = total + halvings * quota.number
            if bound > best - 1 or bound < -self._scale.bit_length():
                return min(best, bound)
            best, halvings = bound, 2 * halvings

    def counts(self, job: str, most_seconds: float = MOST_SECONDS) -> list[Number]:
        """For each size of the population. Raises an Error if that would take longer."""
        if not self.possible:
            return [mpz(0)] * len(self._population.sizes)
        if self.bits > limits.MAX_COUNT_BITS:
            limits.require_time(self.seconds, most_seconds, job)
            raise Error(
                f"{job} needs a number of {self.bits:.1e} bits, "
                f"past the limit of {limits.MAX_COUNT_BITS:,}"
            )
        counter = Counter(self._population.program, self.weights())
        return list(map(self.read, self._totals(counter, job, most_seconds)))

    def weights(self) -> Weights:
        """Those under which a total spells the digits."""
        weights = self._population.weights
        for quota, stride in zip(self._quotas, self._strides, strict=True):
            weights = scaled(weights, quota.tokens, mpz(1) << stride * self._width)
        return weights

    def read(self, total: Number) -> Number:
        """The count that the total under `weights` spells, of all objects of a size or of some."""
        strides = zip(self._quotas, self._strides, strict=True)
        place = self._width * sum(quota.number * stride for quota, stride in strides)
        digit = gmpy2.f_mod_2exp(mpz(total * self._scale) >> place, self._width)
        return qdiv(digit, self._scale)

    def _totals(self, counter: Counter, job: str, most_seconds: float) -> list[Number]:
        population = self._population
        n, sizes = population.n, population.sizes
        if (total := self._by_closed_form(counter)) is not None:
            return [total]
        # The first forecast comes first, as even the equations of sets hold high powers of x.
        limits.require_time(self.seconds, most_seconds, job)
        seconds = Cost(counter.system_for_job(n), n, self.bits).table_seconds(len(sizes))
        limits.require_time(seconds, most_seconds, job)
        if seconds > _QUICK:
            warn(f"{job} takes up to {limits.duration(seconds)}", stacklevel=2)
        found = counter.counts(sizes, population.threads)
        return [found[size] for size in sizes]

    def _by_closed_form(self, counter: Counter) -> Number | None:
        """A plain count tries none with coefficients this long, but here it saves the most."""
        population = self._population
        program, n = population.program, population.n
        if self.seconds < _CLOSED_FORM_SECONDS or len(population.sizes) > 1 or program.labelled:
            return None
        plain = Counter(program, population.weights).system(n)
        if len(plain) > _SMALL_SYSTEM or not plain.is_algebraic:
            return None
        from cfgcount.counting import rational

        return rational.coefficient(counter.system(n), n, self.bits)
