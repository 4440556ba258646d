"""Program → the exact number of objects of every node, for work that needs more than the start."""

from __future__ import annotations

from gmpy2 import qdiv

from cfgcount.compiler.lower import Lowered
from cfgcount.counting.counter import with_labels
from cfgcount.counting.exact import Tables
from cfgcount.counting.forecast import forecast
from cfgcount.ir import graphs
from cfgcount.ir.program import Program
from cfgcount.ir.system import Number, arrange, operands


def node_counts(program: Program, n: int, job: str) -> list[list[Number]]:
    """For each node, its counts of sizes 0 to n; zeros if the start does not reach it.

    Raises an Error, in which `job` names the work, if that is past a limit.
    """
    lowered = Lowered(program, {}, n)
    graph = list(map(operands, lowered.unlowered.equations.nodes))
    reached = graphs.reached(graph, [program.start])
    system, new = arrange(lowered.equations, [program.start, *reached])
    forecast(system, n, program.labelled).require_exact(job)
    rows, zeros = Tables(system).extend(n).rows, [0] * (n + 1)
    rows_of_nodes = [rows[table] if table >= 0 else zeros for table in new[: len(program.nodes)]]
    return [with_labels(row) if program.labelled else list(map(qdiv, row)) for row in rows_of_nodes]
