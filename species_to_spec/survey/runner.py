"""Feeds the jobs to an executor: a pool of local processes, or a Dask cluster."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

import cfgcount
from species_to_spec.survey.measures import Job, run_batch
from species_to_spec.survey.store import Store
from species_to_spec.survey.units import Unit
from species_to_spec.workers import Workers

_BATCH_COST = 2000  # about 0.3 s of work: little is lost at a stop, and little is spent on messages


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
