"""System + a size → tables of floats that bound its coefficients.

kernel/bounds.c has the argument. Every coefficient of the equations counts as positive, so for a
system that subtracts there is only the upper bound.
"""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterable

import gmpy2
from gmpy2 import mpfr, mpq

from cfgcount import kernel, limits, progress
from cfgcount.counting import choose
from cfgcount.counting.encoding import encode
from cfgcount.counting.exact import Tables
from cfgcount.ir.system import Number, System
from cfgcount.kernel.jobs import BoundsJob
from cfgcount.kernel.workers import Control, in_order

SLACK = 2.0**-52
LARGEST_EXPONENT = 2.0**49  # The kernel clamps an exponent at twice this.
_ZERO = (0.0, -1e18)


def wides(numbers: Iterable[Number]) -> array[float]:
    """The magnitude of each number, to the nearest, as a mantissa in [1, 2) and an exponent."""
    flat = array("d")
    with gmpy2.context():
        for number in numbers:
            exponent, mantissa = gmpy2.frexp(abs(mpfr(number)))
            flat.extend((2 * float(mantissa), exponent - 1) if number else _ZERO)
    return flat


class Bounds:
    """Upper bounds, on the kernel; with a negative `slack`, lower bounds."""

    def __init__(self, system: System, n: int, slack: float = SLACK) -> None:
        work = system.work(n)
        limits.require_memory(choose.float_bytes(work), f"size {n:,}")
        encoded, control = encode(system, n), Control()
        self.rows = encoded.rows
        self.mantissas = array("d", [0.0]) * self.rows[-1]
        self.exponents = array("d", [_ZERO[1]]) * self.rows[-1]
        job = BoundsJob(
            equations=encoded,
            avx2=kernel.name() == "avx2",
            coefficients=wides(encoded.coefficients),
            slack=slack,
            mantissas=self.mantissas,
            exponents=self.exponents,
            control=control.shared,
        )
        threads = int(choose.float_seconds(work) > choose.THREAD_SECONDS)
        with progress.task("filling tables of floats") as report:

            def tick() -> None:
                report(control.work / (work.entries + work.multiplications))

            list(in_order(kernel.native.fill_bounds, [job], threads, control, tick))

    def _entry(self, node: int, n: int) -> tuple[float, float]:
        at = self.rows[node] + n
        return (self.mantissas[at], self.exponents[at]) if at < self.rows[node + 1] else _ZERO

    def log2(self, node: int, n: int) -> float:
        mantissa, exponent = self._entry(node, n)
        return math.log2(mantissa) + exponent if mantissa else -math.inf

    def log2_of_largest(self, nodes: Iterable[int], sizes: range) -> float:
        """The largest `log2` of these nodes at these sizes, which follow one another."""
        entries = [_ZERO[::-1]]
        for node in nodes:
            first = self.rows[node]
            own = slice(first + sizes.start, min(first + sizes.stop, self.rows[node + 1]))
            entries += zip(self.exponents[own], self.mantissas[own], strict=True)
        exponent, mantissa = max(entries)
        return math.log2(mantissa) + exponent if mantissa else -math.inf

    def largest_log2(self) -> float:
        """Of any entry, rounded up."""
        return max(self.exponents) + 1

    def exactly(self, node: int, n: int) -> Number:
        """The entry itself, as a rational."""
        mantissa, exponent = self._entry(node, n)
        if not mantissa:
            return 0
        limits.require_bits(exponent)
        return mpq(mantissa) * mpq(2) ** int(exponent)


class MpfrBounds:
    """The same without the kernel: the gmpy2 engine on floats that round outward."""

    def __init__(self, system: System, n: int, slack: float = SLACK) -> None:
        limits.require_memory(5 * choose.float_bytes(system.work(n)), f"size {n:,}")
        with gmpy2.context(round=gmpy2.RoundUp if slack > 0 else gmpy2.RoundDown) as context:
            self._rows = Tables(system.with_coefficients(lambda c: mpfr(abs(c)))).extend(n).rows
            if context.overflow or context.underflow:
                limits.require_bits(math.inf)

    def _entry(self, node: int, n: int) -> Number:
        return self._rows[node][n] if n < len(self._rows[node]) else 0

    def log2(self, node: int, n: int) -> float:
        with gmpy2.context(round=gmpy2.RoundUp):
            return float(gmpy2.log2(self._entry(node, n)))

    def log2_of_largest(self, nodes: Iterable[int], sizes: range) -> float:
        return max(self.log2(node, n) for node in nodes for n in sizes)

    def largest_log2(self) -> float:
        return float(gmpy2.log2(max(map(max, self._rows))))

    def exactly(self, node: int, n: int) -> Number:
        if self._entry(node, n):
            limits.require_bits(self.log2(node, n))
        return mpq(self._entry(node, n))


def bounds(system: System, n: int, slack: float = SLACK) -> Bounds | MpfrBounds:
    return Bounds(system, n, slack) if choose.on_kernel() else MpfrBounds(system, n, slack)
