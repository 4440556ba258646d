"""The means of the traced grammar, family by family → the events on each branch, in all."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping

from species_to_spec.families import table
from species_to_spec.families.study import Study
from species_to_spec.histories.events import DUPLICATION, LOSS, TRANSFER
from species_to_spec.models.model import Model

COLUMNS = ("origins", "duplications", "transfers_out", "transfers_in", "losses", "genes")
Branches = dict[str, dict[str, float]]  # from a branch, in preorder, to the value in each column


class BranchSums:
    """Adds up families. In the same order they give the same sums, to the last bit."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._sums: defaultdict[str, float] = defaultdict(float)

    def add(self, by_terminal: Mapping[str, float] | None) -> None:
        """Takes in one family's means, if it has any."""
        sums = self._sums
        for terminal, mean in (by_terminal or {}).items():
            sums[terminal] += mean

    def branches(self) -> Branches:
        """Every branch, with the COLUMNS and one more for each own mark that has a species."""
        study = self._study
        own = [mark for mark in study.own_marks if "species" in study.model.marks[mark]]
        if study.model.has_ghost:  # What happens only there has no column.
            placed = {event for event, branch, _ in study.places.values() if branch is not None}
            own = [mark for mark in own if mark in placed]
        headings = [*COLUMNS, *table.own_columns(own, ["branch", *COLUMNS])]
        origin, arrival = study.tracers
        events = [origin, DUPLICATION, TRANSFER, arrival, LOSS, study.gene_atom, *own]
        columns = {event: [heading] for event, heading in zip(events, headings, strict=True)}
        for event in _ends_of_inner_branches(study.model):
            columns.setdefault(event, []).append("genes")
        rows = [dict.fromkeys(headings, 0.0) for _ in study.tree.names]
        for terminal, total in self._sums.items():
            event, branch, _ = study.places[terminal]
            if branch is not None:
                for heading in columns.get(event, ()):
                    rows[branch][heading] += total
        return dict(zip(study.tree.names, rows, strict=True))


def _ends_of_inner_branches(model: Model) -> set[str]:
    """The events that pass a gene on to the child species: speciation, by whatever name."""
    templates = model.templates["two_children", True]
    children = {name for name in templates[0].classes if name.endswith(("left", "right"))}
    pending, ends = [template.body for template in templates], set()
    while pending:
        expr = pending.pop()
        if expr.kind != "symbol" or expr.value not in model.marks:
            pending += expr.children
        elif any(part.kind == "symbol" and part.value in children for part in expr.walk()):
            ends.add(expr.value)
    return ends


def branch_table(branches: Branches) -> Iterator[str]:
    """The lines of the TSV."""
    yield table.line(["branch", *next(iter(branches.values()))])
    for name, values in branches.items():
        yield table.line([table.text_cell(name), *map(table.mean_cell, values.values())])
