"""The error for a size that has no objects, with the nearest sizes that have some."""

from __future__ import annotations

import math
import time
from contextlib import suppress

from cfgcount.compiler.erase import Weights, erased, only_zeros
from cfgcount.counting.estimates import log2_counts
from cfgcount.errors import Error
from cfgcount.ir.program import Group, Program

_SEARCH_SECONDS = 0.05  # No wider search for the next size begins after this.
_FARTHEST = 2**20
_NEAREST = ("", "; the nearest size that has some is ", "; the nearest sizes that have some are ")


def no_objects(program: Program, weights: Weights, n: int) -> Error:
    allowed = only_zeros(weights)
    least = erased(program, allowed).equations.least[program.start]
    if least is None:
        return Error(f"{program.spelled(program.name)} has no objects of any size")
    only_a_bound = any(isinstance(g, Group) and g.constructor == "PSet" for g in program.nodes)
    below, above = [], [least] if least > n and not only_a_bound else []
    reach, began = 16, time.monotonic()
    with suppress(Error):  # A search that is past a limit only leaves the message shorter.
        while not above and time.monotonic() - began < _SEARCH_SECONDS and reach < _FARTHEST:
            logarithms = log2_counts(program, allowed, n + reach)
            sizes = [size for size, value in enumerate(logarithms) if value > -math.inf]
            below = [size for size in sizes if size < n][-1:]
            above = [size for size in sizes if size > n][:1]
            reach *= 2
    nearest = [str(size) if size < 10**30 else "more than 10^30" for size in below + above]
    advice = _NEAREST[len(nearest)] + " and ".join(nearest)
    return Error(f"{program.spelled(program.name)} has no objects of size {n}{advice}")
