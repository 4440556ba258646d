"""Feeds the jobs to an executor: a pool of local processes, or a Dask cluster."""

from __future__ import annotations

import gc
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from typing import Any

import cfgcount
from species_to_spec.survey.measures import Job, run_batch
from species_to_spec.survey.store import Store
from species_to_spec.survey.units import Unit

_BATCH_COST = 2000  # about 0.3 s of work: little is lost at a stop, and little is spent on messages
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
def local_pool(size: int) -> Iterator[Workers]:
    """So many processes on this machine, or as many as it allows."""
    count = min(size, _MAX_ON_WINDOWS) if sys.platform == "win32" else size
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _prepare_worker) as pool:
        try:
            yield pool, lambda: count
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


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


def run(
    units: Iterable[Unit], store: Store, workers: Workers, advance: Callable[[int], None]
) -> int:
    """Does the jobs that the store lacks, a few batches ahead, and returns their number."""
    executor, size = workers
    running: dict[Future[Any], tuple[list[bytes], int]] = {}
    under_way: set[bytes] = set()
    batch: dict[bytes, Job] = {}
    cost = done = 0

    def collect(most: Callable[[], int]) -> None:
        while len(running) > most():
            for future in wait(running, 1, FIRST_COMPLETED).done:
                keys, worth = running.pop(future)
                store.save(zip(keys, _result(future), strict=True))
                under_way.difference_update(keys)
                advance(worth)

    def submit() -> None:
        future = executor.submit(run_batch, cfgcount.__version__, list(batch.values()))
        running[future] = list(batch), cost
        collect(lambda: 3 * size())

    for unit in units:
        key = None if isinstance(unit.job, str) else unit.job.key()
        store.list_unit(unit, key)
        if key is None or isinstance(unit.job, str) or key in under_way or store.has(key):
            advance(unit.cost)
            continue
        under_way.add(key)
        batch[key], cost, done = unit.job, cost + unit.cost, done + 1
        if cost >= _BATCH_COST:
            submit()
            batch, cost = {}, 0
    if batch:
        submit()
    collect(lambda: 0)
    return done


def _result(future: Future[Any]) -> Any:
    try:
        return future.result()
    except cfgcount.Error:
        raise
    except Exception as error:
        raise cfgcount.Error(
            f"the workers failed ({error!r}); the same command goes on from here"
        ) from None
