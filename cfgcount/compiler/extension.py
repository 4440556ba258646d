"""The compiler's C extension, where it is built and not turned off."""

from __future__ import annotations

import os

try:
    from cfgcount.compiler import _native as native

    BUILT = True
except ImportError:
    BUILT = False

__all__ = ["in_use", "native"]


def in_use() -> bool:
    """The switch that turns the kernel off turns this off too."""
    return BUILT and os.environ.get("CFGCOUNT_KERNEL", "").lower() != "python"
