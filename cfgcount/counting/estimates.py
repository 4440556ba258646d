"""Program + weights → the logarithms of its counts, far more cheaply than the counts."""

from __future__ import annotations

import gmpy2

from cfgcount.compiler.erase import Weights
from cfgcount.counting import choose
from cfgcount.counting.bounds import bounds
from cfgcount.counting.counter import Counter
from cfgcount.ir.program import Program


def log2_counts(program: Program, weights: Weights, n: int, threads: int = 1) -> list[float]:
    """For the sizes 0 to n, to about 10 digits; −∞ for none. If labelled, of each count over n!.

    Floats cannot subtract, so sets without repeats are counted exactly, and need exact weights.
    """
    counter = Counter(program, weights)
    system = counter.system_for_job(n)
    if system.subtracts:
        counts = counter.counts(range(n + 1), threads)
        return [float(gmpy2.log2(counts[size])) for size in range(n + 1)]
    choose.require_floats(system.work(n), f"size {n:,}")
    table = bounds(system, n)
    return [table.log2(system.root, size) for size in range(n + 1)]
