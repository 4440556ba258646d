"""Exactly uniform objects of one size: picks the engine, and streams its output."""

from __future__ import annotations

import copy
import math
import time
from collections.abc import Callable, Iterator
from typing import Protocol, runtime_checkable
from warnings import warn

import gmpy2

from cfgcount import kernel, limits, progress
from cfgcount.counting import choose
from cfgcount.counting.exact import Tables
from cfgcount.counting.forecast import forecast
from cfgcount.counting.support import no_objects
from cfgcount.ir.system import Number
from cfgcount.kernel.workers import Control, in_order
from cfgcount.randomness import Randomness
from cfgcount.sampling.native import NativeSampler, Phrasebook
from cfgcount.sampling.tablemap import TableMap
from cfgcount.sampling.walk import Walk

_QUICK = 10  # seconds; tables that take longer get a note
_ADVICE = "; with --tolerance 0.05, an object of about that size takes linear time"
_BATCH_BYTES = 2**20  # Python takes some 0.1 ms to hand one over. Larger ones are no faster.
_SMALL_OBJECT = 10_000  # Up to this size, the first object is drawn without a thread.


class Sampler(Protocol):
    n: int

    def draw(self, book: Phrasebook, key: bytes, indices: range, control: Control) -> bytes: ...


@runtime_checkable
class Rejecting(Protocol):
    """A sampler that takes about so many `draws` for one object, on the kernel if `native`."""

    draws: float
    native: bool


class ExactSampler:
    """The walk in Python, on the gmpy2 engine's tables."""

    def __init__(self, table_map: TableMap, n: int) -> None:
        self.n, self._root = n, table_map.system.root
        self._rows = Tables(table_map.system).extend(n).rows
        self.walk = Walk(table_map, self._entry)

    def _entry(self, table: int, size: int) -> Number:
        return self._rows[table][size]

    def at_size(self, n: int) -> ExactSampler:
        """A sampler of a smaller size that has objects, on the same tables."""
        smaller = copy.copy(self)
        smaller.n = n
        return smaller

    def log2(self, size: int) -> float:
        """Of the root's coefficient."""
        return float(gmpy2.log2(self._rows[self._root][size]))

    def draw(self, book: Phrasebook, key: bytes, indices: range, control: Control) -> bytes:
        traces = (self.walk.draw(self.n, Randomness(key, index)) for index in indices)
        return b"".join(map(book.spell, traces))


def sampler_for(table_map: TableMap, n: int, advice: str = _ADVICE) -> ExactSampler | NativeSampler:
    """Raises an Error if the size has no objects, or its tables are past a limit."""
    system, lowered = table_map.system, table_map.lowered
    least = system.least[system.root]
    if least is None or least > n:
        raise no_objects(lowered.program, lowered.weights, n)
    job = f"sampling at size {n:,}"
    sampler: ExactSampler | NativeSampler
    if choose.on_kernel() and not table_map.distinct:
        work = system.work(n)
        choose.require_floats(work, job, advice)
        forecast(system, n)  # for its limit on the counts
        seconds = choose.float_seconds(work)
        if seconds > _QUICK:
            warn(f"{job} first takes up to {limits.duration(seconds)}{advice}", stacklevel=2)
        sampler = NativeSampler(table_map.merged(seconds), n)
    else:
        cost = forecast(system, n, lowered.program.labelled)
        cost.require_exact(job)
        sampler = ExactSampler(table_map.merged(cost.exact_seconds), n)
    if sampler.log2(n) == -math.inf:
        raise no_objects(lowered.program, lowered.weights, n)
    return sampler


def stream(
    sampler: Sampler,
    book: Phrasebook,
    key: bytes,
    count: int,
    threads: int,
    finish: Callable[[bytes], bytes],
) -> Iterator[bytes]:
    """Batches of objects, in order, each passed through `finish` in the thread that drew it."""
    native = not isinstance(sampler, ExactSampler)
    draws = 1.0
    if isinstance(sampler, Rejecting):
        native, draws = sampler.native, sampler.draws
    large = sampler.n * draws > _SMALL_OBJECT
    done, began, weight = 0, time.monotonic(), 1

    def tick() -> None:
        report(done / count)

    def run(jobs: Iterator[range], threads: int) -> Iterator[bytes]:
        nonlocal done
        control = Control()

        def batch(indices: range) -> tuple[bytes, int] | None:
            nonlocal weight
            text = sampler.draw(book, key, indices, control)
            weight = max(1, len(text) // len(indices))
            return None if control.stopped else (finish(text), indices.stop)

        for result in in_order(batch, jobs, threads * native, control, tick):
            assert result is not None
            done = result[1]
            tick()
            if not native and time.monotonic() - began > 1:
                kernel.note_if_slow((time.monotonic() - began) * count / done)
            yield result[0]

    with progress.task("sampling") as report:
        if count:  # The first object tells how many make a batch.
            yield from run(iter([range(1)]), large)
        effort = math.ceil(draws * (weight + 8 * sampler.n + 64)) * (1 if native else 64)
        step = max(1, _BATCH_BYTES // effort)
        jobs = (range(first, min(first + step, count)) for first in range(1, count, step))
        yield from run(jobs, threads * (count > step + 1 or large))
