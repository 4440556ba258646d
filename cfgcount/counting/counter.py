"""Exact counts of one class: picks the engine."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

from gmpy2 import mpz

from cfgcount import kernel, limits
from cfgcount.compiler.factoring import factored
from cfgcount.compiler.merging import merged
from cfgcount.compiler.system import Founded, Number, System, arrange
from cfgcount.counting import bounds, modular
from cfgcount.counting.exact import Tables
from cfgcount.counting.forecast import Forecast, forecast

TIME_LIMIT = 7 * 24 * limits.HOUR
_MERGE_STEPS_A_SECOND = 200_000  # A step takes 1 µs, so merging may add a fifth to a job.
_WORTH_MERGING = 10  # steps a node: what the hints, two rounds and the new order cost
_FACTORING_SECONDS = 3e-5  # a node: factoring costs half of this, and saves about half of a job
_UNFACTORED_SIZE = 100  # Past this size it always pays.
_CHEAP_TABLE_BITS = 2**27  # Up to here, rebuilding every smaller count too takes under 0.2 s.


def merged_for(system: System, seconds: float, *, through_unions: bool) -> tuple[System, Sequence[int]]:
    """Merges equal series, if a job of so many seconds repays it."""
    budget = seconds * _MERGE_STEPS_A_SECOND
    if budget < _WORTH_MERGING * len(system.nodes):
        return system, range(len(system.nodes))
    hints = [tuple(row) for row in Tables(system).extend(2).rows]
    return merged(system, hints, budget, through_unions=through_unions)


def require_plain(cost: Forecast, job: str, advice: str = "") -> None:
    """Refuses what the gmpy2 engine cannot do, and says why it is slow where the kernel would help."""
    limits.require_memory(cost.plain_bytes, job, advice)
    limits.require_time(cost.plain_seconds, TIME_LIMIT, job, advice)
    if cost.system.fits_kernel:
        kernel.note_if_slow(cost.plain_seconds)


class Counter:
    def __init__(self, equations: Founded, root: int, labelled: bool) -> None:
        self._arguments = equations, [root], labelled
        self._tables: Tables | None = None

    @cached_property
    def system(self) -> System:
        return factored(*self._arguments)

    def _system_for(self, n: int) -> System:
        plain = n <= _UNFACTORED_SIZE and kernel.name() != "python" and "system" not in vars(self)
        return arrange(*self._arguments)[0] if plain else self.system

    def count(self, n: int, threads: int) -> Number:
        return self.counts(range(n, n + 1), threads)[n]

    def counts(self, sizes: range, threads: int) -> dict[int, Number]:
        """The counts of these sizes, and of any smaller ones that come nearly free."""
        n = sizes[-1]
        system, job = self._system_for(n), f"counting to size {n:,}"
        limits.require_memory(bounds.footprint(system, n), job)
        cost, least = forecast(system, n), system.least[system.root]
        if least is None or least > n:
            return dict.fromkeys(sizes, mpz(0))
        if cost.modular_seconds > _FACTORING_SECONDS * len(system.nodes) or not bounds.on_kernel(system):
            cost = cost._replace(system=(system := self.system))
        if cost.bits * n < _CHEAP_TABLE_BITS and n < 2**16:
            sizes = range(n + 1)
        # Without products a count is a few additions, which is less than rebuilding it would be.
        if bounds.on_kernel(system) and (system.convolutions or len(sizes) == 1):
            limits.require_memory(len(sizes) * cost.bits / 4, job)
            limits.require_time(cost.modular_seconds / threads, TIME_LIMIT, job)
            found = modular.counts(merged_for(system, cost.modular_seconds, through_unions=True)[0], sizes, threads)
            if found is not None:
                return dict(zip(sizes, found, strict=True))
        require_plain(cost, job)
        if self._tables is None or 2 * self._tables.size < n:  # Begin again, for the sake of merging.
            self._tables = Tables(merged_for(self.system, cost.plain_seconds, through_unions=True)[0])
        return dict(enumerate(self._tables.extend(n).rows[self._tables.system.root][: n + 1]))
