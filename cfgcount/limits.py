"""What a job may ask for. A job past a limit is refused before it starts."""

from __future__ import annotations

import operator
import os
from contextlib import suppress
from functools import cache
from typing import SupportsIndex

from cfgcount.errors import Error

MAX_NESTING = 200
MAX_REPEAT = 10**6  # an exponent, or the bound of a sequence, set or cycle
MAX_EMPTY_ITEMS = 1000  # of size 0, in one set or cycle
MAX_CONSTANT_BITS = 2**22
MAX_COUNT_BITS = 2**29  # half of the exponent range of MPFR, which holds the estimates
MAX_SIZE = 10**8
MAX_THREADS = 256
MAX_DIGITS = 1000  # of asymptotics
MAX_STATES = 10_000  # of a deterministic automaton: each has a table as long as the words
MAX_AUTOMATON_STEPS = 3_000_000  # to build one, which is a few seconds
HOUR = 3600.0


def whole(value: SupportsIndex, what: str, least: int = 0) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise Error(f"{what} must be a whole number, not {value!r}") from None
    if number < least:
        raise Error(f"{what} must be at least {least}")
    return number


def size(value: SupportsIndex) -> int:
    n = whole(value, "the size")
    if n > MAX_SIZE:
        raise Error(f"the size is past the limit of {MAX_SIZE:,}")
    return n


def sizes(value: SupportsIndex | range) -> range:
    """One size, or a range of them."""
    if not isinstance(value, range):
        return range(size(value), size(value) + 1)
    if not value or value.step != 1:
        raise Error(f"a range of sizes must go up by 1 and hold a size, unlike {value}")
    return range(size(value[0]), size(value[-1]) + 1)


def sizes_text(sizes: range) -> str:
    return f"sizes {sizes[0]} to {sizes[-1]}" if sizes[1:] else f"size {sizes[0]}"


def threads(asked: int | None) -> int:
    if asked is not None:
        return min(whole(asked, "the number of threads", 1), MAX_THREADS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def memory() -> int:
    """The bytes that this process may use: the least that machine, container and ulimit allow."""
    found = []
    with suppress(AttributeError, ValueError, OSError):
        found.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(ValueError, OSError), open(path) as file:
            found.append(int(file.read()))
    with suppress(ImportError):
        import resource

        found.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min((limit for limit in found if limit > 0), default=2**34)


def _figure(number: float, places: int) -> str:
    return f"{number:,.{places}f}" if number < 1e12 else f"{number:.0e}"


def require_memory(needed: float, job: str, advice: str = "") -> None:
    if needed > 0.8 * memory():
        gigabytes = _figure(needed / 1e9, 1)
        there_are = f"there are {_figure(memory() / 1e9, 1)} GB"
        raise Error(f"{job} needs about {gigabytes} GB of memory, and {there_are}{advice}")


def require_time(seconds: float, limit: float, job: str, advice: str = "") -> None:
    if seconds > limit:
        past = f"past the limit of {duration(limit)}"
        raise Error(f"{job} would take about {duration(seconds)}, {past}{advice}")


def duration(seconds: float) -> str:
    for unit, name in ((24 * HOUR, "days"), (HOUR, "hours"), (60, "minutes")):
        if seconds >= 2 * unit:
            return f"{_figure(seconds / unit, 0)} {name}"
    return f"{seconds:.0f} seconds"


def require_bits(bits: float) -> None:
    if abs(bits) > MAX_COUNT_BITS:
        raise Error(f"the counts are past the limit of {MAX_COUNT_BITS:,} bits each")
