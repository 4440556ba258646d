"""The three tables of a survey. The same pass gathers what the figures need."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from cfgcount import open_output
from species_to_spec.survey.store import Store
from species_to_spec.survey.summary import Summary
from species_to_spec.survey.units import Label

_SHOWN_FAILURES = 20


@contextmanager
def _table(path: Path, header: Iterable[str]) -> Iterator[Callable[[Iterable[object]], object]]:
    with open_output(path) as out:
        text = io.TextIOWrapper(out, encoding="utf-8", newline="")
        writer = csv.writer(text, dialect="excel-tab", lineterminator="\n")
        writer.writerow(header)
        yield lambda cells: writer.writerow(
            ["NA" if cell is None or cell == "" else cell for cell in cells]
        )
        text.detach()


def write_tables(store: Store, summaries: dict[str, Summary]) -> tuple[int, list[str]]:
    """Returns the number of failures, and the first few."""
    failed, shown, last = 0, [], None
    with ExitStack() as stack:
        results, trees, failures = (
            stack.enter_context(_table(store.folder / name, header))
            for name, header in (
                ("results.tsv", [*Label._fields, "n", "measure", "key", "value"]),
                ("trees.tsv", ["study", "tree", "ranking", "newick"]),
                ("failures.tsv", ["study", "tree", "ranking", "model", "error"]),
            )
        )
        for label, newick, outcome in store.outcomes():
            place = label.study, label.tree, label.ranking
            if newick and place != last:
                trees([*place, newick])
            last = place
            if isinstance(outcome, str):
                reason = " ".join(outcome.partition("\n    ")[0].split())
                failures([*place, label.model, reason])
                failed += 1
                shown += [f"{label.tree} in {label.model}: {reason}"] * (failed <= _SHOWN_FAILURES)
                continue
            for row in outcome:
                results([*label, *row])
            summaries[label.study].add(label, newick, outcome)
    return failed, shown
