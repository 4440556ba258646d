"""Program → its objects of one size, in the order that docs/order.md defines.

The program's repeats must be chains. This module keeps the counts of its nodes and the order of
each, and checks the limits.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from gmpy2 import mpz

from cfgcount import limits, progress
from cfgcount.counting.nodes import node_counts
from cfgcount.counting.support import no_objects
from cfgcount.errors import Error
from cfgcount.ir.program import Group, Program
from cfgcount.ir.system import Number
from cfgcount.ordering.cycles import Cycles
from cfgcount.ordering.labelled import LabelledGroups, LabelledUnions
from cfgcount.ordering.parts import GroupOrder, Part
from cfgcount.ordering.sets import Sets
from cfgcount.ordering.unions import Unions
from cfgcount.ordering.unranking import Unranker
from cfgcount.sampling.productions import Productions, Trace

_AHEAD = 1.25  # A caller who asks for one size after another gets this much more at a time.
_TIME_LIMIT = limits.HOUR  # for the sets and cycles of one object, which show no progress


class Order:
    """After `total(n)`, `unions` and `groups` hold the order of each node up to size n."""

    def __init__(self, program: Program) -> None:
        self.productions = Productions(program)
        self.unions = Unions(self.productions, [])
        self.groups: dict[int, GroupOrder] = {}
        self._program = program
        self._capacity = -1
        self._allowed = -1  # the largest size that is known to be within the limits of unranking

    def total(self, n: int) -> Number:
        """How many objects have size n. Raises an Error if ranking one is past a limit."""
        ahead = int(_AHEAD * self._capacity)
        if self._capacity < n < ahead:
            with suppress(Error):  # Only n itself must be within the limits.
                self._grow(ahead)
        if self._capacity < n:
            self._grow(n)
        return mpz(self.unions.counts[self._program.start][n])

    def all(self, n: int) -> Iterator[Trace]:
        """The objects of size n. Raises an Error at once if that is past a limit."""
        n = limits.size(n)
        total = self._total_to_unrank(n)
        unranker = Unranker(self.unions, self.groups)

        def listed() -> Iterator[Trace]:
            with progress.task("listing") as report:
                for index in range(total):
                    report(float(index / total))
                    yield unranker.trace(self._whole(n, index))

        return listed()

    def at(self, n: int, index: int) -> Trace:
        """The object of size n at this index. Raises an Error if there is none."""
        n = limits.size(n)
        total = self._total_to_unrank(n)
        if not total:
            raise no_objects(self._program, {}, n)
        if limits.whole(index, "the index") >= total:
            raise Error(f"the index is too large: those of size {n} run from 0 to {total - 1}")
        return Unranker(self.unions, self.groups).trace(self._whole(n, mpz(index)))

    def _whole(self, n: int, index: Number) -> Part:
        labels = tuple(range(1, n + 1)) if self._program.labelled else ()
        return Part(self._program.start, n, index, labels)

    def _total_to_unrank(self, n: int) -> Number:
        total = self.total(n)
        if total and n > self._allowed:
            seconds = sum(group.cost(n).unrank_seconds for group in self.groups.values())
            limits.require_time(seconds, _TIME_LIMIT, _job(n))
            self._allowed = n
        return total

    def _grow(self, n: int) -> None:
        program = self._program
        counts = node_counts(program, n, _job(n))
        groups: dict[int, GroupOrder] = {
            index: _kind(node, program.labelled)(node, counts[index], counts[node.item])
            for index, node in enumerate(program.nodes)
            if isinstance(node, Group) and any(counts[index])
        }
        costs = [group.cost(n) for group in groups.values()]
        limits.require_memory(sum(cost.memory for cost in costs), _job(n))
        limits.require_time(sum(cost.rank_seconds for cost in costs), _TIME_LIMIT, _job(n))
        self.unions = (LabelledUnions if program.labelled else Unions)(self.productions, counts)
        self.groups = groups
        self._capacity = n


def _kind(group: Group, labelled: bool) -> type[LabelledGroups | Cycles | Sets]:
    if labelled:
        return LabelledGroups
    return Cycles if group.constructor == "Cycle" else Sets


def _job(n: int) -> str:
    return f"putting the objects of size {n:,} in order"
