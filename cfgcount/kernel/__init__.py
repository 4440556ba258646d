"""The C kernel, where it is built and not turned off."""

from __future__ import annotations

import os
import sys
import warnings
from functools import cache

from cfgcount.errors import Error

try:
    from cfgcount.kernel import _native as native

    BUILT = sys.byteorder == "little"  # Limbs and keys cross the binding as little-endian bytes.
except ImportError:
    BUILT = False

__all__ = ["name", "native", "note_if_slow"]

_LONG = 3.0  # seconds


def name() -> str:
    """The kernel in use: `avx2`, `portable` or `python`."""
    asked = os.environ.get("CFGCOUNT_KERNEL", "").lower() or "avx2"
    if asked not in ("avx2", "portable", "python"):
        raise Error(f"CFGCOUNT_KERNEL is {asked}, but must be avx2, portable or python")
    if not BUILT:
        return "python"
    return "portable" if asked == "avx2" and not native.has_avx2() else asked


def note_if_slow(seconds: float) -> None:
    """For a job that the kernel could have done, and that will take about so long without it."""
    if seconds > _LONG and name() == "python":
        _explain(BUILT)


@cache
def _explain(built: bool) -> None:
    reason = (
        "CFGCOUNT_KERNEL=python turns the C kernel off"
        if built
        else "the C kernel is not built; install a C compiler, then install cfgcount again"
    )
    warnings.warn(f"this job is slow because {reason}", stacklevel=1)
