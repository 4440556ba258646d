"""Exact counts of one class: picks the engine."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

from gmpy2 import mpz

from cfgcount import kernel, limits
from cfgcount.compiler.factoring import factored
from cfgcount.compiler.merging import merged
from cfgcount.counting import bounds, modular
from cfgcount.counting.exact import Tables
from cfgcount.counting.forecast import Forecast, forecast
from cfgcount.ir.system import Equations, Number, Sum, System, arrange

TIME_LIMIT = 24 * limits.HOUR
_MERGE_STEPS_A_SECOND = 200_000  # A step takes 1 µs, so merging may add a fifth to a job.
_WORTH_MERGING = 10  # steps a node: what the hints, two rounds and the new order cost
_FACTORING_SECONDS = 3e-5  # a node: factoring costs half of this, and saves about half of a job
_UNFACTORED_SIZE = 100  # Past this size it always pays.
# From a degree to the time of a job that repays its derivation. Measured: that takes 1 to 3 ms at
# degrees 2 to 4, 0.03 to 0.15 s at degree 8, and 3 to 26 s at degree 16.
_RECURRENCE_SECONDS = {4: 0.003, 8: 1.0, 16: 300.0}
_RECURRENCE_NODES = 60  # Histories in four species, with 20 to 30 nodes, already reach degree 16.
_RECURRENCE_COEFFICIENT = 2**64
_CHEAP_TABLE_BITS = 2**27  # Up to here, rebuilding every smaller count too takes under 0.2 s.


def merged_for(
    system: System, seconds: float, *, through_unions: bool
) -> tuple[System, Sequence[int]]:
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


def _recurrence_degree(cost: Forecast) -> int:
    """The largest degree of an equation that is worth deriving for this job, or 0."""
    system = cost.system
    if len(system.nodes) > _RECURRENCE_NODES or not system.is_algebraic:
        return 0
    numbers = [c for node in system.nodes if isinstance(node, Sum) for c, _, _ in node.terms]
    if any(c.denominator > 1 or c > _RECURRENCE_COEFFICIENT for c in numbers):
        return 0
    seconds = cost.modular_seconds if bounds.on_kernel(system) else cost.plain_seconds
    return max(
        (degree for degree, least in _RECURRENCE_SECONDS.items() if seconds > least), default=0
    )


class Counter:
    def __init__(self, equations: Equations, root: int, labelled: bool) -> None:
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
        if cost.modular_seconds > _FACTORING_SECONDS * len(system.nodes) or not bounds.on_kernel(
            system
        ):
            cost = cost._replace(system=(system := self.system))
        if cost.bits * n < _CHEAP_TABLE_BITS and n < 2**16:
            sizes = range(n + 1)
        limits.require_memory(len(sizes) * cost.bits / 16, job)
        if degree := _recurrence_degree(cost):
            from cfgcount.counting import recurrence

            limits.require_time(cost.recurrence_seconds, TIME_LIMIT, job)
            if found := recurrence.counts(system, sizes, degree):
                return dict(zip(sizes, found, strict=True))
        # Without products a count is a few additions, which is less than rebuilding it would be.
        if bounds.on_kernel(system) and (system.convolutions or len(sizes) == 1):
            limits.require_memory(len(sizes) * cost.bits / 4, job)
            limits.require_time(cost.modular_seconds / threads, TIME_LIMIT, job)
            found = modular.counts(
                merged_for(system, cost.modular_seconds, through_unions=True)[0], sizes, threads
            )
            if found is not None:
                return dict(zip(sizes, found, strict=True))
        require_plain(cost, job)
        if (
            self._tables is None or 2 * self._tables.size < n
        ):  # Begin again, for the sake of merging.
            self._tables = Tables(
                merged_for(self.system, cost.plain_seconds, through_unions=True)[0]
            )
        return dict(enumerate(self._tables.extend(n).rows[self._tables.system.root][: n + 1]))
