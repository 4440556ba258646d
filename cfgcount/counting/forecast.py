"""System + a size → its Cost, with the length of the counts judged from the first sizes."""

from __future__ import annotations

import math

from cfgcount import limits
from cfgcount.counting import choose
from cfgcount.counting.bounds import bounds
from cfgcount.counting.choose import Cost
from cfgcount.ir.system import System

_SHORT = 100  # Up to this size a rough slope will do.
_WATCHED = 32  # nodes, evenly spread, that give the slope
_PERIOD = 8  # The largest of so many sizes in a row stands for them, as some may have no objects.


def log2_factorial(n: int) -> float:
    return math.lgamma(n + 1) / math.log(2)


def forecast(system: System, n: int, labelled: bool = False) -> Cost:
    """Raises an Error if the first counts are past the limit already."""
    if any(c.denominator > 1 for c in system.coefficients):  # A denominator takes room too.
        probed = system.with_coefficients(lambda c: c.numerator * c.denominator)
    else:
        probed = system
    probe = _probe_size(probed, n)
    table = bounds(probed, probe)
    watched = [*range(0, len(system), 1 + len(system) // _WATCHED), system.root]

    def longest(size: int) -> float:
        sizes = range(max(0, size - _PERIOD + 1), size + 1)
        return max(0, table.log2_of_largest(watched, sizes))

    bits = max(0, table.largest_log2())
    limits.require_bits(bits)
    slope = max(0, longest(probe) - longest(probe // 2)) / max(1, probe - probe // 2)
    return Cost(system, n, bits + slope * (n - probe) + labelled * log2_factorial(n))


def _probe_size(system: System, n: int) -> int:
    probe = min(n, 8 if n <= _SHORT else 16)
    while probe < n and choose.float_seconds(system.work(2 * probe)) < choose.PROBE_SECONDS:
        probe = min(n, 2 * probe)
    return probe
