"""Python owns the threads. The caller only waits, so it hears Ctrl-C and can stop the kernel."""

from __future__ import annotations

from array import array
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

A = TypeVar("A")
R = TypeVar("R")

_TICK = 0.1  # seconds between reports of progress


class Stopped(Exception):
    """Work within `Control.obeyed` was given up."""


class Control:
    """The kernel's `control`: a flag that stops it, and the work that it has done."""

    def __init__(self) -> None:
        self.shared = array("q", [0, 0])

    @property
    def stopped(self) -> bool:
        return bool(self.shared[0])

    @property
    def work(self) -> int:
        return self.shared[1]

    @contextmanager
    def obeyed(self) -> Iterator[None]:
        """For a worker, which hears no Ctrl-C: its own `in_order` raises Stopped on this flag."""
        token = _obeyed.set(self)
        try:
            yield
        finally:
            _obeyed.reset(token)


_obeyed: ContextVar[Control | None] = ContextVar("obeyed", default=None)


def in_order(
    work: Callable[[A], R],
    jobs: Iterable[A],
    threads: int,
    control: Control,
    tick: Callable[[], None],
) -> Generator[R, None, None]:
    """Like `map`, a few jobs ahead of the reader. With no threads, for short work, it is `map`."""
    if not threads:
        yield from map(work, jobs)
        return
    from concurrent.futures import Future, ThreadPoolExecutor, wait

    running: deque[Future[R]] = deque()

    def oldest() -> R:
        while not wait([running[0]], _TICK).done:
            if (outer := _obeyed.get()) and outer.stopped:
                raise Stopped
            tick()
        tick()
        return running.popleft().result()

    pool = ThreadPoolExecutor(threads)
    try:
        for job in jobs:
            running.append(pool.submit(work, job))
            if len(running) > 2 * threads:
                yield oldest()
        while running:
            yield oldest()
    finally:
        control.shared[0] = 1
        pool.shutdown(cancel_futures=True)


def run_alone(function: Callable[[A], R], job: Callable[[array[int]], A], seconds: float) -> R:
    """One call of the kernel, whose job is made around a control. A long one gets a thread."""
    control = Control()
    if seconds < _TICK:
        return function(job(control.shared))
    (result,) = in_order(function, [job(control.shared)], 1, control, lambda: None)
    return result
