"""Which table serves which node of a plan."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from cfgcount.compiler.erase import Erased
from cfgcount.counting.counter import merged_for
from cfgcount.ir.system import ONE, Summand, System, arrange
from cfgcount.sampling.productions import Productions


class TableMap(NamedTuple):
    """Nothing is factored: a node's table is the sum of the summands of its own options."""

    productions: Productions
    system: System
    tables: list[int]  # for each node of the plan; −1 if no object holds it
    summands: list[list[Summand]]  # for each option of each node, in terms of tables

    def merged(self, seconds: float) -> TableMap:
        system, new = merged_for(self.system, seconds, through_unions=False)
        return (
            self
            if system is self.system
            else _moved(self.productions, system, self.tables, self.summands, new)
        )


def map_tables(productions: Productions, erased: Erased) -> TableMap:
    equations, summands = erased
    system, new = arrange(equations, [productions.program.start], productions.program.labelled)
    return _moved(productions, system, range(len(summands)), summands, new)


def _moved(
    productions: Productions,
    system: System,
    tables: Sequence[int],
    summands: list[list[Summand]],
    new: Sequence[int],
) -> TableMap:
    moved = [
        [(c, s, new[t]) if new[t] >= 0 else (0, 0, ONE) for c, s, t in terms] for terms in summands
    ]
    return TableMap(
        productions, system, [new[table] if table >= 0 else -1 for table in tables], moved
    )
