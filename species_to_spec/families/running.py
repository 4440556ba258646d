"""Families → their Outcomes, in order: from this process, or in batches from workers.

An Outcome depends on nothing but its family and that family's place, so the output is the same
however the work is shared out. Families with equal data share one, unless samples are drawn.
"""

from __future__ import annotations

import pickle
import sys
import threading
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import Context
from typing import TYPE_CHECKING, NamedTuple

import cfgcount
from species_to_spec.families.outcomes import Family, Outcome, Request, work_out
from species_to_spec.families.study import Study

if TYPE_CHECKING:
    from concurrent.futures import Future

    from species_to_spec.workers import Workers

# Work is guessed in units of one gene under one class of the grammar: some 50 ns.
_PYTHON_WORK = 200  # of reading one gene, and reporting on it
_COUNTING_ALL = 20  # times as much as least costs take
_SAMPLE_WORK = 1000  # of one gene in one sample
_BATCH_WORK = 1_000_000  # Messages then cost little, and the workers finish close together.
_POOL_WORK = 4_000_000  # Less is done before a pool has started and ended.
_BATCHES_AHEAD = 3  # for each worker

Job = tuple[int, Family]  # with its place
Batch = list[Job]
# A worker keeps the last Study, with its grammars. One that is forked is born with it.
_kept: dict[bytes, Study] = {}


class Families(NamedTuple):
    """The families of a run, made as they are read, with their number and that of their genes."""

    each: Iterable[Family]
    total: int
    genes: int
    # For each, the first place with equal data, if that is known. Then `each` can be read twice,
    # and `genes` are those of the first ones.
    firsts: Sequence[int] = ()
    effort: int = 1  # times the work that gene trees of these sizes take


@contextmanager
def outcomes(
    study: Study,
    request: Request,
    families: Families,
    threads: int,
    scheduler: str | None,
    *,
    processes: bool,
) -> Iterator[Iterator[Outcome]]:
    """Starts any workers, and gives the Outcomes. Raises an Error if the workers fail.

    `processes` are faster than threads, but only a program of our own may start them.
    """
    if request.traced:
        study.prepare(study.traced)
    jobs: Iterable[Job] = enumerate(families.each)
    shares = bool(families.firsts) and not (request.samples or request.details)
    if shares:
        jobs = (job for job in jobs if families.firsts[job[0]] == job[0])
    with _worked_out(study, request, families, jobs, threads, scheduler, processes) as found:
        yield _shared(families, found) if shares else found


def _shared(families: Families, of_firsts: Iterator[Outcome]) -> Iterator[Outcome]:
    """The Outcome of every family. Each is kept only until its last use."""
    lasts = {first: place for place, first in enumerate(families.firsts)}
    kept: dict[int, Outcome] = {}
    for place, (family, first) in enumerate(zip(families.each, families.firsts, strict=True)):
        if first == place:
            kept[first] = next(of_firsts)
        outcome = kept.pop(first) if lasts[first] == place else kept[first]
        yield outcome._replace(name=family.name)


@contextmanager
def _worked_out(
    study: Study,
    request: Request,
    families: Families,
    jobs: Iterable[Job],
    threads: int,
    scheduler: str | None,
    processes: bool,
) -> Iterator[Iterator[Outcome]]:
    gene_work = _work_of_a_gene(study, request) * families.effort
    threads = min(threads, families.total)
    if not scheduler and (threads < 2 or families.genes * gene_work < _POOL_WORK):
        quiet = Context()  # The backend shows no bar for each family.
        yield (quiet.run(work_out, study, request, *job) for job in jobs)
        return
    packed = pickle.dumps(study)
    _kept[packed] = study
    try:
        with _workers(threads, scheduler, processes) as workers:
            batches = _batches(jobs, _BATCH_WORK // gene_work)
            yield _in_order(workers, packed, request, batches)
    finally:
        _kept.pop(packed, None)


def _work_of_a_gene(study: Study, request: Request) -> int:
    species = len(study.tree.species)
    classes = 3 * (species * (species + 1) // 2 if study.model.ranked else 2 * species)
    counting = classes * (1 if study.costs else _COUNTING_ALL)
    return _PYTHON_WORK + counting + _SAMPLE_WORK * request.sample_count


def _workers(
    threads: int, scheduler: str | None, processes: bool
) -> AbstractContextManager[Workers]:
    from species_to_spec.workers import cluster, process_pool, thread_pool

    if scheduler:
        return cluster(scheduler)
    if not processes:
        return thread_pool(threads)
    can_fork = sys.platform == "linux" and threading.active_count() == 1
    return process_pool(threads, "fork" if can_fork else "spawn")


def _batches(jobs: Iterable[Job], most_genes: int) -> Iterator[Batch]:
    batch: Batch = []
    genes = 0
    for place, family in jobs:
        batch.append((place, family))
        genes += family.size or 1
        if genes >= most_genes:
            yield batch
            batch, genes = [], 0
    if batch:
        yield batch


def _in_order(
    workers: Workers, packed: bytes, request: Request, batches: Iterable[Batch]
) -> Iterator[Outcome]:
    executor, size = workers
    running: deque[Future[list[Outcome]]] = deque()
    for batch in batches:
        with _failure_reported():
            running.append(executor.submit(run_batch, cfgcount.__version__, packed, request, batch))
        while len(running) > _BATCHES_AHEAD * size():
            yield from _result(running.popleft())
    while running:
        yield from _result(running.popleft())


def _result(future: Future[list[Outcome]]) -> list[Outcome]:
    with _failure_reported():
        return future.result()


@contextmanager
def _failure_reported() -> Iterator[None]:
    try:
        yield
    except (cfgcount.Error, MemoryError):
        raise
    except Exception as error:
        raise cfgcount.Error(f"the workers failed: {error!r}") from None


def run_batch(version: str, packed: bytes, request: Request, batch: Batch) -> list[Outcome]:
    """What a worker runs. Raises an Error if it has another version than the one that asks."""
    if version != cfgcount.__version__:
        raise cfgcount.Error(f"a worker has cfgcount {cfgcount.__version__}, not {version}")
    study = _kept.get(packed)
    if study is None:
        _kept.clear()
        study = _kept[packed] = pickle.loads(packed)
    done = (Context().run(work_out, study, request, *job) for job in batch)
    return [one._replace(details=list(one.details), samples=list(one.samples)) for one in done]
