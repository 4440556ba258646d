"""The message for a size that has no objects."""

from __future__ import annotations

import math
import time

from cfgcount.counting.bounds import bounds
from cfgcount.errors import Error
from cfgcount.ir.system import System

_SEARCH_SECONDS = 0.05  # No wider search for the next size begins after this.
_NEAREST = ("", "; the nearest size that has some is ", "; the nearest sizes that have some are ")


def no_objects(name: str, system: System, n: int) -> Error:
    least = system.least[system.root]
    if least is None:
        return Error(f"{name} has no objects of any size")
    below, above = [], [least] if least > n and system.fits_kernel else []
    reach, began = 16, time.monotonic()
    while not above and time.monotonic() - began < _SEARCH_SECONDS and reach < 2**20:
        table = bounds(system, n + reach)
        sizes = [size for size in range(n + reach + 1) if table.log2(system.root, size) > -math.inf]
        below, above = (
            [size for size in sizes if size < n][-1:],
            [size for size in sizes if size > n][:1],
        )
        reach *= 2
    nearest = [str(size) if size < 10**30 else "more than 10^30" for size in below + above]
    return Error(
        f"{name} has no objects of size {n}{_NEAREST[len(nearest)]}{' and '.join(nearest)}"
    )
