"""What a count will cost, judged from its first sizes. It picks engines and refuses jobs; it is no bound."""

from __future__ import annotations

import math
from typing import NamedTuple

from cfgcount import limits
from cfgcount.counting import bounds
from cfgcount.ir.system import Sum, System

_PROBE_SECONDS = 1e-4  # on the kernel
_SHORT = 100  # Up to this size a rough slope will do.


class Forecast(NamedTuple):
    system: System
    n: int
    bits: float  # of the largest coefficient

    @property
    def plain_bytes(self) -> float:
        return len(self.system.nodes) * (self.n + 1) * (80 + self.bits / 16)

    @property
    def plain_seconds(self) -> float:
        limbs = self.bits / 64
        products = self.system.convolutions * self.n / 2 * (9e-8 + 4e-10 * limbs**1.6)
        return float((self.n + 1) * (len(self.system.nodes) * (1e-6 + 2e-9 * limbs) + products))

    @property
    def recurrence_seconds(self) -> float:
        """For the shortest recurrence."""
        return self.n * (1e-6 + 4e-11 * self.bits)

    @property
    def modular_seconds(self) -> float:
        """On one core."""
        one_pass = len(self.system.nodes) * 8e-9 + self.system.convolutions * self.n / 2 * 2.5e-10
        rebuilding = 5e-6 + 3e-9 * self.bits
        return (self.n + 1) * ((1 + self.bits / 96) * one_pass + rebuilding)


def forecast(system: System, n: int) -> Forecast:
    probe = min(n, 8 if n <= _SHORT else 16)
    while (
        bounds.on_kernel(system)
        and probe < n
        and bounds.seconds(system, 2 * probe) < _PROBE_SECONDS
    ):
        probe = min(n, 2 * probe)
    table = bounds.bounds(system, probe)
    watched = [*range(0, len(system.nodes), 1 + len(system.nodes) // 32), system.root]

    def most(size: int) -> float:
        return max(
            0, *(table.log2(node, s) for node in watched for s in range(max(0, size - 7), size + 1))
        )

    bits = max(most(probe), most(0))
    limits.require_bits(bits)
    slope = max(0, bits - most(probe // 2)) / max(1, probe - probe // 2)
    denominators = [
        c.denominator for node in system.nodes if isinstance(node, Sum) for c, _, _ in node.terms
    ]
    slope += math.log2(max(denominators, default=1))
    bits += slope * (n - probe) + (n * math.log2(n / probe) if system.labelled and n else 0)
    return Forecast(system, n, bits)
