"""Executors for long runs: a pool of local processes or threads, or a Dask cluster."""

from __future__ import annotations

import gc
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import cfgcount

_CONNECT_SECONDS = 10
_MAX_ON_WINDOWS = 61  # processes in one pool, which waits on at most 63 handles
Workers = tuple[Executor, Callable[[], int]]  # and how many there are now


def _prepare_worker() -> None:
    """It leaves Ctrl-C to its parent, and does not outlive it."""

    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore")  # A note on one spec among thousands would tell nothing.
    gc.set_threshold(200_000, 50, 1000)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def process_pool(size: int, method: str = "spawn") -> Iterator[Workers]:
    """So many processes on this machine, or as many as it allows. `method` starts them."""
    count = min(size, _MAX_ON_WINDOWS) if sys.platform == "win32" else size
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(count, multiprocessing.get_context(method), _prepare_worker) as pool:
        try:
            if method == "fork":  # The first job forks them all, which must precede any thread.
                pool.submit(int)
            yield pool, lambda: count
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
            raise


@contextmanager
def thread_pool(size: int) -> Iterator[Workers]:
    """So many threads. After a stop, jobs that have not begun are dropped."""
    pool = ThreadPoolExecutor(size)
    try:
        yield pool, lambda: size
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def cluster(address: str) -> Iterator[Workers]:
    """The workers of the Dask scheduler at this address. Raises an Error if none answers."""
    try:
        from distributed import Client
    except ImportError:
        raise cfgcount.Error(
            '--scheduler needs Dask: install the extra, as in pip install ".[cluster]"'
        ) from None
    try:
        client: Any = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError, RuntimeError) as error:
        raise cfgcount.Error(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False), lambda: max(1, sum(client.nthreads().values()))
