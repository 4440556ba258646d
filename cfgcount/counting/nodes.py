"""Program → the exact number of objects of every node, for work that needs more than the start."""

from __future__ import annotations

from cfgcount import limits
from cfgcount.compiler.erase import erased
from cfgcount.counting.bounds import footprint
from cfgcount.counting.counter import require_plain
from cfgcount.counting.exact import Tables
from cfgcount.counting.forecast import forecast
from cfgcount.ir.program import Program
from cfgcount.ir.system import Number, arrange


def node_counts(program: Program, n: int, job: str) -> list[list[Number]]:
    """For each node, its counts of sizes 0 to n; zeros if no object up to size n holds the node.

    Raises an Error, in which `job` names the work, if that is past a limit.
    """
    system, new = arrange(erased(program, {}).equations, [program.start], program.labelled)
    limits.require_memory(footprint(system, n), job)
    require_plain(forecast(system, n), job)
    rows, zeros = Tables(system).extend(n).rows, [0] * (n + 1)
    return [rows[table] if table >= 0 else zeros for table in new[: len(program.nodes)]]
