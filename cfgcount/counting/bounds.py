"""Tables of floats that bound the counts. kernel/bounds.c has the argument."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterable

import gmpy2
from gmpy2 import mpfr, mpq

from cfgcount import kernel, limits, progress
from cfgcount.counting.encoding import encode
from cfgcount.counting.exact import Tables
from cfgcount.ir.system import Number, System
from cfgcount.kernel.workers import Control, in_order

SLACK = 2.0**-52
TIME_LIMIT = 2 * limits.HOUR
_ZERO = (0.0, -1e18)
_SECONDS_A_TERM = 6e-10
_SECONDS_AN_ENTRY = 2e-8
_INSTANT = 0.02  # seconds; shorter work is not worth a thread


def wides(numbers: Iterable[Number]) -> array[float]:
    """Each number, to the nearest, as a mantissa in [1, 2) and an exponent."""
    flat = array("d")
    with gmpy2.context():
        for number in numbers:
            exponent, mantissa = gmpy2.frexp(mpfr(number))
            flat.extend((2 * float(mantissa), exponent - 1) if number else _ZERO)
    return flat


def seconds(system: System, n: int) -> float:
    return (n + 1) * (
        len(system.nodes) * _SECONDS_AN_ENTRY + system.convolutions * n / 2 * _SECONDS_A_TERM
    )


def footprint(system: System, n: int) -> float:
    return 16.0 * len(system.nodes) * (n + 1)


class Bounds:
    """Upper bounds, on the kernel; with a negative `slack`, lower bounds."""

    def __init__(self, system: System, n: int, slack: float = SLACK) -> None:
        limits.require_memory(footprint(system, n), f"size {n:,}")
        self.n = n
        self.mantissas = array("d", [0.0]) * (len(system.nodes) * (n + 1))
        self.exponents = array("d", [0.0]) * len(self.mantissas)
        encoded, control, avx2 = encode(system, n), Control(), kernel.name() == "avx2"
        coefficients = wides(encoded.coefficients)

        def fill(_: object) -> None:
            kernel.native.fill_bounds(
                encoded.equations,
                avx2,
                coefficients,
                slack,
                self.mantissas,
                self.exponents,
                control.shared,
            )

        with progress.task("filling tables of floats") as report:
            threads = int(seconds(system, n) > _INSTANT)
            list(
                in_order(
                    fill, [None], threads, control, lambda: report(control.work / encoded.work)
                )
            )

    def log2(self, node: int, n: int) -> float:
        at = node * (self.n + 1) + n
        return (
            math.log2(self.mantissas[at]) + self.exponents[at] if self.mantissas[at] else -math.inf
        )

    def exactly(self, node: int, n: int) -> Number:
        """The entry itself, as a rational."""
        at = node * (self.n + 1) + n
        mantissa, exponent = self.mantissas[at], self.exponents[at]
        if mantissa:
            limits.require_bits(exponent)
        return mpq(mantissa) * mpq(2) ** int(exponent) if mantissa else 0


class MpfrBounds:
    """The same from the gmpy2 engine, rounding outward. Unlabelled sets and cycles subtract, so they stay exact."""

    def __init__(self, system: System, n: int, slack: float = SLACK) -> None:
        limits.require_memory(5 * footprint(system, n), f"size {n:,}")
        with gmpy2.context(round=gmpy2.RoundUp if slack > 0 else gmpy2.RoundDown):
            rounded = (
                system.with_coefficients(mpfr) if system.labelled or system.fits_kernel else system
            )
            self._rows = Tables(rounded).extend(n).rows

    def log2(self, node: int, n: int) -> float:
        value = self._rows[node][n]
        with gmpy2.context(round=gmpy2.RoundUp):
            return math.inf if gmpy2.is_nan(value) else float(gmpy2.log2(value))

    def exactly(self, node: int, n: int) -> Number:
        if self._rows[node][n]:
            limits.require_bits(self.log2(node, n))
        return mpq(self._rows[node][n])


def on_kernel(system: System) -> bool:
    return system.fits_kernel and kernel.name() != "python"


def bounds(system: System, n: int, slack: float = SLACK) -> Bounds | MpfrBounds:
    return Bounds(system, n, slack) if on_kernel(system) else MpfrBounds(system, n, slack)
