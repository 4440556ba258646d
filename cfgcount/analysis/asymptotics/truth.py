"""True counts, as logarithms, for the first guess at a radius and for the check of a formula."""

from __future__ import annotations

from collections.abc import Sequence

from cfgcount import arithmetic
from cfgcount.compiler.erase import Weights
from cfgcount.compiler.lower import Lowered
from cfgcount.counting import choose
from cfgcount.counting.bounds import bounds
from cfgcount.counting.estimates import log2_counts
from cfgcount.counting.forecast import forecast
from cfgcount.ir.program import Program
from cfgcount.ir.system import System, Work, arrange

_FIRST_TRY = 100  # The cost of lowering grows with the size, so sizes are tried from here up,
_GROWTH = 3  # each so many times the last.
_SECONDS_A_NODE = 5e-5  # to lower and factor it


class Truth:
    """`system` is the analysis's own. It serves as it is where it has no groups."""

    def __init__(self, program: Program, weights: Weights, system: System) -> None:
        self._program, self._weights, self._system = program, weights, system

    @arithmetic.standard()
    def log2_counts(self, n: int) -> Sequence[float]:
        """Of the sizes 0 to n; if labelled, of each count over n!."""
        if not self._system.is_algebraic:
            return log2_counts(self._program, self._weights, n)
        table = bounds(self._system, n)
        return [table.log2(self._system.root, size) for size in range(n + 1)]

    @arithmetic.standard()
    def is_quick(self, n: int, seconds: float) -> bool:
        """Whether those take at most so long."""
        if self._system.is_algebraic:
            return choose.float_seconds(self._system.work(n)) <= seconds
        return counts_within(self._program, self._weights, n, seconds)


def counts_within(program: Program, weights: Weights, n: int, seconds: float) -> bool:
    """Whether tables up to size n take at most so long. Finding out takes no longer than that."""
    size = 0
    while True:
        size = min(n, max(_FIRST_TRY, _GROWTH * size))
        lowered = Lowered(program, weights, size)
        system = arrange(lowered.equations, lowered.roots)[0]
        size = n if lowered.horizon >= n else size
        work, scale = system.work(size), (n + 1) / (size + 1)
        # The system for n holds this one, so it takes at least as long as this would at n.
        at_n = Work(work.entries * scale, work.additions * scale, work.multiplications * scale**2)
        needed = choose.float_seconds(at_n)
        if system.subtracts:
            needed = max(needed, forecast(system, size).table_seconds(size))
        needed += _SECONDS_A_NODE * (len(system) - len(lowered.unlowered.equations.nodes))
        if needed > seconds or size == n:
            return needed <= seconds
