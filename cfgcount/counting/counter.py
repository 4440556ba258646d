"""Program + weights → exact counts, from whichever engine choose.py finds cheapest."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate
from operator import mul

import gmpy2
from gmpy2 import mpfr, mpz, qdiv

from cfgcount import limits
from cfgcount.compiler.erase import Erased, Weights, erased
from cfgcount.compiler.factoring import factored
from cfgcount.compiler.lower import Lowered
from cfgcount.compiler.merging import merged
from cfgcount.counting import choose, modular
from cfgcount.counting.bounds import Bounds
from cfgcount.counting.choose import Cost
from cfgcount.counting.exact import Tables
from cfgcount.counting.forecast import forecast, log2_factorial
from cfgcount.ir.program import Program
from cfgcount.ir.system import Number, System, arrange

MARKER_BITS = 4096  # The more, the fewer primes are wasted on a denominator that is too large.
_HINT_SIZE = 2


def merged_for(
    system: System, seconds: float, *, through_unions: bool
) -> tuple[System, Sequence[int]]:
    """Merges equal series, if a job of so many seconds repays it."""
    budget = choose.merge_budget(system, seconds)
    if not budget:
        return system, range(len(system))
    hints = [tuple(row) for row in Tables(system).extend(_HINT_SIZE).rows]
    return merged(system, hints, budget, through_unions=through_unions)


def with_labels(coefficients: Sequence[Number]) -> list[Number]:
    """The counts of a labelled class from size 0 on: its series has each of them over n!."""
    factorials = accumulate(range(1, len(coefficients)), mul, initial=mpz(1))
    return list(map(qdiv, map(mul, coefficients, factorials)))


class Counter:
    def __init__(self, program: Program, weights: Weights, unlowered: Erased | None = None) -> None:
        self._program, self._weights = program, weights
        self._unlowered = unlowered or erased(program, weights)
        self._lowered: Lowered | None = None
        self._factored: System | None = None

    def lowered(self, n: int) -> Lowered:
        if self._lowered is None or self._lowered.horizon < n:
            self._factored = None
            self._lowered = Lowered(self._program, self._weights, n, self._unlowered)
        return self._lowered

    def system(self, n: int) -> System:
        """Factored, and right up to size n."""
        lowered = self.lowered(n)
        self._factored = self._factored or factored(lowered.equations, lowered.roots)
        return self._factored

    def system_for_job(self, n: int) -> System:
        """Factored only if a count of size n repays that."""
        lowered = self.lowered(n)
        if self._factored:
            return self._factored
        plain = arrange(lowered.equations, lowered.roots)[0]
        return self.system(n) if choose.worth_factoring(plain, n) else plain

    def count(self, n: int, threads: int) -> Number:
        return self.counts(range(n, n + 1), threads)[n]

    def counts(self, sizes: range, threads: int) -> dict[int, Number]:
        """The counts of these sizes, and of any smaller ones that come nearly free."""
        least = self._unlowered.equations.least[self._program.start]
        if least is None or least > sizes[-1]:
            return dict.fromkeys(sizes, mpz(0))
        return self.sums(self.system_for_job(sizes[-1]), sizes, threads)

    def sums(self, system: System, sizes: range, threads: int) -> dict[int, Number]:
        """The same of any system whose root adds up whole multiples of the objects' weights."""
        n, labelled = sizes[-1], self._program.labelled
        job = f"counting to size {n:,}"
        cost = forecast(system, n, labelled)
        limits.require_memory(len(sizes) * cost.bits / 16, job)
        found = _without_tables(cost, sizes, labelled, job)
        if found is None and cost.prefers_modular(len(sizes)):
            cost.require_modular(len(sizes), threads, job)
            choose.require_floats(system.work(n), job)
            found = self._by_primes(cost, sizes, threads, job)
        if found is None:
            cost.require_exact(job)
            system = merged_for(system, cost.exact_seconds, through_unions=True)[0]
            row = Tables(system).extend(n).rows[system.root]
            found = dict(enumerate(with_labels(row) if labelled else map(qdiv, row)))
        return found

    def _by_primes(
        self, cost: Cost, sizes: range, threads: int, job: str
    ) -> dict[int, Number] | None:
        """None if the true length of the counts, which is known only here, favours gmpy2."""
        n, labelled = cost.n, self._program.labelled
        sizes = range(n + 1) if cost.all_sizes_are_cheap else sizes
        system = merged_for(cost.system, cost.modular_seconds(0), through_unions=True)[0]
        table = Bounds(system, n)
        bits = max(table.log2(system.root, s) + labelled * log2_factorial(s) for s in sizes)
        del table  # It is half as large as the tables that come next.
        if bits == -math.inf:
            return dict.fromkeys(sizes, mpz(0))
        denominator, power = self._denominator(sizes)
        bits += power * float(gmpy2.log2(denominator))
        limits.require_bits(bits)
        cost = Cost(system, n, max(0, bits))
        if not cost.prefers_modular(len(sizes)):
            cost.require_exact(job)
            return None
        cost.require_modular(len(sizes), threads, job)
        scale = modular.Scale(denominator**power, labelled)
        found = modular.counts(system, sizes, scale, cost.bits, threads)
        if found is None:
            cost.require_exact(job)
            return None
        return {size: qdiv(value, scale.factor) for size, value in zip(sizes, found, strict=True)}

    def _denominator(self, sizes: range) -> tuple[Number, int]:
        """The weights' common denominator, and at least the fractions in any one object.

        Let each fraction weigh 2^K and each other weight but 0 weigh 1. An object with f fractions
        then weighs 2^(K·f), and the count is at least that.
        """
        denominator = gmpy2.lcm(1, *{weight.denominator for weight in self._weights.values()})
        if denominator == 1:
            return denominator, 0
        marker = mpfr(2) ** MARKER_BITS
        marked = {
            token: marker if weight.denominator > 1 else min(weight, 1)
            for token, weight in self._weights.items()
        }
        system = Counter(self._program, marked).system_for_job(sizes[-1])
        table, labelled = Bounds(system, sizes[-1]), self._program.labelled
        bits = max(table.log2(system.root, s) + labelled * log2_factorial(s) for s in sizes)
        return denominator, int((max(0, bits) + 1) // MARKER_BITS)


def _without_tables(cost: Cost, sizes: range, labelled: bool, job: str) -> dict[int, Number] | None:
    """A small system may have a closed form or a recurrence. FLINT is imported only to try."""
    if cost.tries_rational(len(sizes)):
        from cfgcount.counting import rational

        limits.require_bits(cost.bits)
        if (count := rational.coefficient(cost.system, cost.n, cost.bits)) is not None:
            return {cost.n: qdiv(count * gmpy2.fac(cost.n if labelled else 0))}
    sizes = range(cost.n + 1) if cost.all_sizes_are_cheap else sizes
    if not labelled and (degree := cost.recurrence_degree(len(sizes))):
        from cfgcount.counting import recurrence

        limits.require_time(cost.recurrence_seconds, choose.COUNT_SECONDS, job)
        if found := recurrence.counts(cost.system, sizes, degree):
            return dict(zip(sizes, found, strict=True))
    return None
