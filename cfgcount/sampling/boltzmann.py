"""Objects of a size in a window, in linear time. kernel/boltzmann.c draws them; this sets the odds."""

from __future__ import annotations

import math
from array import array
from functools import cached_property
from itertools import accumulate
from threading import Lock

from gmpy2 import mpfr

from cfgcount import kernel, limits
from cfgcount.analysis.asymptotics.evaluation import BlockSystem, Evaluator
from cfgcount.analysis.asymptotics.formula import Analysis
from cfgcount.analysis.asymptotics.periods import Periods, largest_size
from cfgcount.compiler.erase import Weights
from cfgcount.compiler.lower import Lowered
from cfgcount.counting import bounds, choose
from cfgcount.errors import Error
from cfgcount.kernel.jobs import SizeWindow
from cfgcount.kernel.workers import Control
from cfgcount.sampling.native import NativeSampler, Phrasebook, draw_on_kernel, pack
from cfgcount.sampling.productions import Productions
from cfgcount.sampling.sampler import ExactSampler, sampler_for
from cfgcount.sampling.tablemap import TableMap

_TREE_LIKE = (
    0.4  # n · (1 − z/ρ) that minimises the work per object at a square root; a pole takes its order
)
_PATIENCE = (
    100  # Some 4·n²/(the window's width) atoms are expected before a hit: this is 25 times that.
)
_SECONDS_AN_ATOM = 1e-8
_BYTES_AN_ATOM = 50
_EXACT_SECONDS = 60  # the most that the tables of the exact method may take, where it stands in


class BoltzmannSampler:
    """Where Boltzmann sampling does not apply, or finds nothing, the exact method draws at the nearest size."""

    def __init__(
        self, productions: Productions, weights: Weights, analysis: Analysis, n: int, sizes: range
    ) -> None:
        table_map = TableMap(productions, Lowered(productions.program, weights, sizes[-1]))
        self.n, self._table_map, self._sizes = n, table_map, sizes
        self._lock = Lock()
        self._plan = None
        system = table_map.system
        limits.require_memory(_BYTES_AN_ATOM * n, f"an object of size {n:,}")
        least, tail = system.least[system.root], Periods(system).tails[system.root]
        if least is None or least > sizes[-1] or (tail is None and largest_size(system) < sizes[0]):
            raise self._none()
        if (
            tail is None
            or sizes[0] + (tail[0] - sizes[0]) % tail[1] > sizes[-1]
            or kernel.name() == "python"
        ):
            self._exact  # noqa: B018 (so that its error comes now)
            return
        expected = (sizes[-1] + 1) ** 2 / len(sizes)
        limits.require_time(
            expected * _SECONDS_AN_ATOM,
            choose.FLOAT_SECONDS,
            "so narrow a window",
            "; raise --tolerance",
        )
        budget = int(_PATIENCE * expected) + 10**6
        self._plan = SizeWindow(
            pack(table_map).grammar,
            self._odds(analysis),
            sizes[0],
            sizes[-1],
            budget,
        )

    def _none(self) -> Error:
        name = self._table_map.productions.program.name
        return Error(
            f"{name} has no objects of any size from {self._sizes[0]:,} to {self._sizes[-1]:,}"
        )

    def _odds(self, analysis: Analysis) -> array[int]:
        """For each option, its probability given that no earlier one is taken, in units of 2^−64."""
        with analysis.solver.precision(analysis.solver.bits_for(10)) as evaluator:
            found, expansion = analysis.solver.expand(evaluator, analysis.solver.rough)
            order = max(_TREE_LIKE, -float(expansion.germs[analysis.system.root].order))
            z = found.point.z * (1 - mpfr(order) / (self.n + 2 * order))
            values = (
                Evaluator(BlockSystem(self._table_map.system, False), mpfr, evaluator.bits)
                .at(z, None)
                .values
            )
            odds = array("Q")
            for terms in self._table_map.summands:
                shares = [c * z**shift * values[table] for c, shift, table in terms]
                remaining = list(accumulate(reversed(shares)))[::-1]
                odds.extend(
                    min(int(a / b * 2**64), 2**64 - 1) if a else 0
                    for a, b in zip(shares, remaining, strict=True)
                )
        return odds

    @cached_property
    def _exact(self) -> ExactSampler | NativeSampler:
        system, top = self._table_map.system, self._sizes[-1]
        if choose.float_seconds(system.work(top)) > _EXACT_SECONDS:
            if kernel.name() == "python":
                raise Error("at this size --tolerance needs the C kernel, which is not in use")
            raise Error(
                f"no object of a size from {self._sizes[0]:,} to {top:,} turns up; they are rare, or there are none"
            )
        table = bounds.bounds(system, top)
        inhabited = [size for size in self._sizes if table.log2(system.root, size) > -math.inf]
        if not inhabited:
            raise self._none()
        return sampler_for(self._table_map, min(inhabited, key=lambda size: abs(size - self.n)))

    def draw(self, book: Phrasebook, key: bytes, indices: range, control: Control) -> bytes:
        def exactly(index: int) -> bytes:
            with self._lock:  # Other random numbers: these have shown themselves unlucky, so they are not uniform.
                return self._exact.draw(book, key[::-1], range(index, index + 1), control)

        if self._plan is None:
            return b"".join(exactly(index) for index in indices if not control.stopped)
        return draw_on_kernel(
            kernel.native.draw_in_window, self._plan, book, key, indices, control, exactly
        )
