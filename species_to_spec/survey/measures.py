"""One job → the measures of one tree in one model. A worker runs only this, and needs no file."""

from __future__ import annotations

import csv
import hashlib
import io
import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

from gmpy2 import mpfr, mpq

import cfgcount
from species_to_spec.histories.events import DUPLICATION, LOSS, SCORED, TRANSFER
from species_to_spec.models.expand import spec_text
from species_to_spec.models.model import Model
from species_to_spec.models.rules import first_classes
from species_to_spec.trees.tree import SpeciesTree

# The release in which some measure last changed. Results that a folder has of a later one are kept.
_RESULTS_SINCE = "0.1.0"

Row = tuple[int | None, str, str, str]  # n, measure, key, value
QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}
_COLUMNS = {DUPLICATION: "duplications", LOSS: "losses", TRANSFER: "transfers"}  # of `events`


class Job(NamedTuple):
    """No measure depends on names, so a job has only the tree's shape. Equal jobs are done once."""

    children: tuple[tuple[int, ...], ...]
    ranks: tuple[int, ...] | None
    model: Model
    measures: tuple[str, ...]
    sizes: tuple[int, ...]
    samples: int
    seed: int
    anywhere: bool = False

    def key(self) -> bytes:
        """The same for equal jobs, in any process."""
        fields = self._asdict() | {"model": self.model.digest}
        if not self.anywhere:  # The keys in the first release's folders have no origin.
            del fields["anywhere"]
        content = _RESULTS_SINCE, list(fields.values())
        return hashlib.sha256(json.dumps(content).encode()).digest()[:20]


class _Measuring:
    def __init__(self, job: Job) -> None:
        self.job = job
        tree = SpeciesTree(
            tuple(f"u{node}" for node in range(len(job.children))), job.children, job.ranks
        )
        text = "".join(spec_text(tree, job.model, job.anywhere, lumped=True))
        self.grammar = cfgcount.compile(text, threads=1)
        self.root_class = first_classes(tree)[0]
        self.events = [name for name in SCORED if name in job.model.marks]

    @cached_property
    def counts(self) -> list[int]:
        return self.grammar.counts(max(self.job.sizes))


def _count(measuring: _Measuring) -> Iterator[Row]:
    for n in measuring.job.sizes:
        yield n, "count", "", str(measuring.counts[n])


def _estimate(measuring: _Measuring) -> Iterator[Row]:
    *_, previous, last = measuring.counts
    yield (
        max(measuring.job.sizes),
        "estimate",
        "",
        f"{mpfr(mpq(last, previous)):.10g}" if previous else "NA",
    )


def _growth(measuring: _Measuring) -> Iterator[Row]:
    growth, rules = measuring.grammar.growth()
    yield None, "growth", "", f"{growth:.10g}"
    yield None, "root_dominant", "", str(int(measuring.root_class in rules))


def _score(measuring: _Measuring) -> Iterator[Row]:
    for n in measuring.job.sizes:
        stats = measuring.grammar.stats(n, "+".join(measuring.events))
        yield n, "score_mean", "", f"{float(stats.mean):.10g}"
        yield n, "score_variance", "", f"{float(stats.variance):.10g}"
        for score, count in stats.distribution.items():
            yield n, "score", str(score), str(count)


def _tallies(measuring: _Measuring, n: int) -> dict[str, list[int]]:
    """For each scored event, its number in each sample."""
    grammar, job = measuring.grammar, measuring.job
    table = io.BytesIO()
    try:
        grammar.write_samples(table, n, job.samples, seed=job.seed, format="events")
    except cfgcount.Error:  # The objects of a user's model need not be histories.
        terms = grammar.samples(n, job.samples, seed=job.seed)
        marks = [Counter(t.label for t in term.walk() if t.kind == "mark") for term in terms]
        return {name: [counted[name] for counted in marks] for name in measuring.events}
    header, *rows = csv.reader(table.getvalue().decode().splitlines(), dialect="excel-tab")
    columns = {name: header.index(_COLUMNS[name]) for name in measuring.events}
    return {name: [int(row[column]) for row in rows] for name, column in columns.items()}


def _events(measuring: _Measuring) -> Iterator[Row]:
    for n in measuring.job.sizes:
        tallies = _tallies(measuring, n)
        scores = list(map(sum, zip(*tallies.values(), strict=True)))
        ratios = {f"{name}/score": (tally, scores) for name, tally in tallies.items()}
        if DUPLICATION in tallies and LOSS in tallies:
            ratios[f"{DUPLICATION}/{LOSS}"] = tallies[DUPLICATION], tallies[LOSS]
        for name, pair in ratios.items():
            values = sorted(above / below for above, below in zip(*pair, strict=True) if below)
            yield n, name, "samples", str(len(values))
            for key, share in QUANTILES.items() if values else ():
                yield n, name, key, f"{values[round(share * (len(values) - 1))]:.6g}"


MEASURES: dict[str, Callable[[_Measuring], Iterator[Row]]] = {
    "count": _count,
    "estimate": _estimate,
    "growth": _growth,
    "score": _score,
    "events": _events,
}


def measure(job: Job) -> list[Row]:
    """The rows of the job's measures. Raises an Error if one cannot be taken."""
    measuring = _Measuring(job)
    return [row for name in job.measures for row in MEASURES[name](measuring)]


def run_batch(version: str, jobs: list[Job]) -> list[list[Row] | str]:
    """For each job its rows, or why it failed."""
    if version != cfgcount.__version__:
        raise cfgcount.Error(f"a worker has cfgcount {cfgcount.__version__}, but this is {version}")
    results: list[list[Row] | str] = []
    for job in jobs:
        try:
            results.append(measure(job))
        except Exception as error:  # One tree, whatever is wrong with it, must not stop the rest.
            results.append(
                re.sub(r"^H_\w+", "the tree", error.message)  # without its place in our own text
                if isinstance(error, cfgcount.Error)
                else repr(error)
            )
    return results
