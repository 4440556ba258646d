"""What the report shows of one study: a few floats for each unit."""

from __future__ import annotations

import math
import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Sized
from dataclasses import dataclass, field

from gmpy2 import log10, mpz

from species_to_spec.survey.measures import QUANTILES, Row
from species_to_spec.survey.plan import Study
from species_to_spec.survey.units import Label

MOST_CURVES = 200  # for one model and size; a figure cannot show more
_LISTED_SHAPES = 3


@dataclass
class Extremes:
    """The growths of the trees with one number of species, in one model."""

    least: tuple[float, str] = (math.inf, "")
    greatest: tuple[float, str] = (-math.inf, "")
    trees: int = 0
    root_dominant: int = 0
    root_shapes: list[str] = field(default_factory=list)


def _floats() -> defaultdict[int, array[float]]:
    return defaultdict(lambda: array("d"))


class Summary:
    """The values of a study's figures, gathered as its table is written.

    `shown` has the same for each tree that the figures are to point out, by its name.
    """

    def __init__(self, study: Study, shown: Iterable[str] = ()) -> None:
        self.study = study
        self.shown = {name: Summary(study) for name in shown}
        self.by_species: defaultdict[tuple[str, str], defaultdict[int, array[float]]] = defaultdict(
            _floats
        )
        """From (a figure, a panel of it) and a number of species to the values."""
        self.by_form: defaultdict[str, defaultdict[str, dict[int, float]]] = defaultdict(
            lambda: defaultdict(dict)
        )
        self.extremes: defaultdict[tuple[str, int], Extremes] = defaultdict(Extremes)
        self.scores: defaultdict[tuple[str, int], list[dict[int, float]]] = defaultdict(list)
        self.quantiles: defaultdict[str, list[list[float]]] = defaultdict(list)
        self._tree = ""
        self._counts: dict[tuple[str, int], float] = {}  # the latest of this tree, as logarithms

    def add(self, label: Label, newick: str, rows: list[Row]) -> None:
        """Takes the rows of the next unit."""
        values: defaultdict[tuple[int, str], dict[str, str]] = defaultdict(dict)
        for n, measure, key, value in rows:
            values[n or 0, measure][key] = value
        if label.tree != self._tree:
            self._tree, self._counts = label.tree, {}
        if label.tree in self.shown:
            self.shown[label.tree].add(label, newick, rows)
        for (n, measure), found in values.items():
            if measure == "count" and found[""] != "0":
                self._count(label, n, float(log10(mpz(found[""]))))
            elif measure == "growth":
                self._growth(label, newick, float(found[""]), values[0, "root_dominant"][""] == "1")
            elif measure == "estimate" and (0, "growth") in values and found[""] not in ("NA", "0"):
                growth = float(values[0, "growth"][""])
                self._keep("estimate", label.model, label, growth / float(found[""]))
            elif measure == "score" and self._has_room(
                curves := self.scores[label.model, n], label
            ):
                counts = Counter({int(score): mpz(count) for score, count in found.items()})
                total = counts.total()
                curves.append({score: float(count / total) for score, count in counts.items()})
            elif "median" in found:
                panel = self.quantiles[f"{measure}, {label.model}, n = {n}"]
                if self._has_room(panel, label):
                    panel.append([float(found[key]) for key in QUANTILES])

    def _has_room(self, drawn: Sized, label: Label) -> bool:
        return len(drawn) < MOST_CURVES or label.tree in self.shown

    def _keep(self, figure: str, panel: str, label: Label, value: float) -> None:
        self.by_species[figure, panel][label.species or 0].append(value)

    def _count(self, label: Label, n: int, logarithm: float) -> None:
        self._counts[label.model, n] = logarithm
        if n == max(self.study.sizes):
            self._keep("count", f"{label.model}, n = {n}", label, logarithm)
        order = sorted(self.study.models, key=lambda name: self.study.models[name].ranked)
        for above, below in self.study.ratios:
            pair = self._counts.get((above, n)), self._counts.get((below, n))
            if (
                label.model == max(above, below, key=order.index)
                and pair[0] is not None
                and pair[1] is not None
            ):
                self._keep("ratio", f"{above} / {below}, n = {n}", label, pair[0] - pair[1])

    def _growth(self, label: Label, newick: str, growth: float, root_dominant: bool) -> None:
        for figure, value in (
            ("growth", growth),
            ("height", label.height),
            ("subtrees", label.subtrees),
        ):
            self._keep(figure, label.model, label, value or 0)
        for form in (label.form or "").split("+"):
            if form != "other":
                self.by_form[label.model][form][label.species or 0] = growth
        shape = (
            label.form if label.form != "other" else re.sub(r"'[^']*'|[^(),]+", "", newick)[:120]
        )
        found = self.extremes[label.model, label.species or 0]
        entry = growth, f"{label.tree} {shape}"
        found.least, found.greatest = min(found.least, entry), max(found.greatest, entry)
        found.trees += 1
        found.root_dominant += root_dominant
        found.root_shapes += [entry[1]] * (
            root_dominant and len(found.root_shapes) < _LISTED_SHAPES
        )
