"""Our answers must not depend on the state in which a caller leaves the arithmetic.

Two things are global to a thread: gmpy2's context, and the processor's rounding mode. Every public
call sets both to their defaults, and puts the caller's back. A thread that we start inherits the
rounding mode, and gets a default context of its own.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import gmpy2

T = TypeVar("T")

_TO_NEAREST = 0  # FE_TONEAREST, in the C library of every processor that Python runs on
_TINY = 2.0**-60  # a variable, so that sums with it are not folded when this file is compiled


def _rounds_to_nearest() -> bool:
    return 1.0 + _TINY == 1.0 == 1.0 - _TINY


@cache
def _c_library() -> Any:
    import ctypes

    return ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)


@contextmanager
def standard() -> Iterator[None]:
    with gmpy2.context():
        if _rounds_to_nearest():
            yield
            return
        callers = _c_library().fegetround()
        _c_library().fesetround(_TO_NEAREST)
        try:
            yield
        finally:
            _c_library().fesetround(callers)


def in_standard(items: Iterator[T]) -> Iterator[T]:
    """The same items. The caller's state is back in place whenever the caller runs."""
    while True:
        with standard():
            try:
                item = next(items)
            except StopIteration:
                return
        yield item
