"""The figures of one study. What was measured decides which there are."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from species_to_spec.survey.summary import Summary

Captioned = tuple[str, str, Figure]  # a name for the file, the caption, the figure
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_SPECIES = "species, k"
_BOXES = {  # the caption, the axis, and whether the values are logarithms
    "count": ("The number of histories", "histories", True),
    "growth": ("The exact growth", "growth", False),
    "estimate": ("The exact growth over its estimate h(n) / h(n − 1)", "exact / estimate", False),
    "ratio": ("The ratio of the counts of two models", "ratio of counts", True),
}


def _panels(titles: Sequence[str]) -> tuple[Figure, list[Axes]]:
    columns = 2 if len(titles) == 4 else min(3, len(titles))
    rows = math.ceil(len(titles) / columns)
    figure = Figure(figsize=(4.2 * columns, 3.2 * rows), layout="constrained")
    panels = [figure.add_subplot(rows, columns, at + 1) for at in range(len(titles))]
    for axes, title in zip(panels, titles, strict=True):
        axes.set_title(title, fontsize=11)
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def _boxes(axes: Axes, groups: Mapping[int, Sequence[float]]) -> None:
    line = {"color": _COLOURS[0]}
    axes.boxplot(
        list(groups.values()),
        positions=list(groups),
        widths=0.6,
        manage_ticks=False,
        boxprops=line,
        whiskerprops=line,
        capprops=line,
        medianprops={"color": _COLOURS[1]},
        flierprops={"marker": ".", "markersize": 2},
    )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_xlabel(_SPECIES)


def _box_figures(summary: Summary, few_trees: bool) -> Iterator[Captioned]:
    for name, (caption, axis, logarithms) in _BOXES.items():
        groups = {
            panel: values
            for (figure, panel), values in summary.by_species.items()
            if figure == name
        }
        if not groups or (name == "growth" and few_trees):
            continue
        figure, panels = _panels(list(groups))
        for axes, values in zip(panels, groups.values(), strict=True):
            _boxes(axes, values)
            axes.set_ylabel(axis)
            if logarithms:
                axes.yaxis.set_major_locator(MaxNLocator(integer=True))
                axes.yaxis.set_major_formatter(
                    FuncFormatter(lambda value, _: f"$10^{{{value:g}}}$")
                )
        yield name, f"{caption}. A box holds the middle half of the trees.", figure


def _growth_per_species(summary: Summary) -> Captioned:
    figure, panels = _panels(list(summary.by_form))
    for axes, forms in zip(panels, summary.by_form.values(), strict=True):
        for colour, (form, growths) in zip(_COLOURS, sorted(forms.items()), strict=False):
            species = sorted(growths)
            axes.loglog(species, [growths[k] / k for k in species], ".-", color=colour, label=form)
        axes.set(xlabel=_SPECIES, ylabel="growth / k")
        axes.legend(frameon=False)
    return "scaling", "Growth per species. A level line is linear growth.", figure


def _growth_by_shape(summary: Summary) -> Iterator[Captioned]:
    growths = {
        model: values
        for (figure, model), values in summary.by_species.items()
        if figure == "growth"
    }
    k = max((k for values in growths.values() for k in values), default=0)
    features = {"height": "height", "subtrees": "distinct subtrees"}
    pairs = [
        (model, name)
        for model in growths
        for name in features
        if len(set(summary.by_species[name, model][k])) > 2
    ]
    if pairs:
        figure, panels = _panels([f"{model}, k = {k}" for model, _ in pairs])
        for axes, (model, name) in zip(panels, pairs, strict=True):
            axes.plot(
                summary.by_species[name, model][k],
                growths[model][k],
                "_",
                color=_COLOURS[0],
                alpha=0.4,
            )
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
            axes.set(xlabel=features[name], ylabel="growth")
        yield "shape", "Growth against the shape. Each dash is a tree.", figure


def _scores(summary: Summary) -> Captioned:
    sizes = sorted({n for _, n in summary.scores})
    figure, panels = _panels([f"n = {n}" for n in sizes])
    for (model, n), curves in summary.scores.items():
        axes = panels[sizes.index(n)]
        colour = _COLOURS[list(summary.study.models).index(model) % len(_COLOURS)]
        for at, curve in enumerate(curves):
            seen = [score for score, share in curve.items() if share > 1e-5]
            axes.plot(
                seen,
                [curve[s] for s in seen],
                color=colour,
                alpha=0.5,
                linewidth=0.8,
                label=None if at else model,
            )
        axes.set(xlabel="score: duplications + losses + transfers", ylabel="probability")
        axes.legend(frameon=False)
    return "score", "The exact distribution of the score. Each curve is a tree.", figure


def _events(summary: Summary) -> Captioned:
    figure, panels = _panels(list(summary.quantiles))
    for axes, (title, rows) in zip(panels, summary.quantiles.items(), strict=True):
        lowest, low, median, high, highest = zip(*sorted(rows, key=lambda row: row[2]), strict=True)
        trees = range(1, len(rows) + 1)
        axes.vlines(trees, lowest, highest, color=_COLOURS[0], linewidth=0.7)
        axes.vlines(trees, low, high, color=_COLOURS[0], linewidth=2.5)
        axes.plot(trees, median, ".", color=_COLOURS[1], markersize=4)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set(xlabel="trees, by their median", ylabel=title.partition(",")[0])
    return (
        "events",
        "Ratios of events in the samples: the median, the middle half, and 5% to 95%.",
        figure,
    )


def figures(summary: Summary) -> Iterator[Captioned]:
    """Each figure that the study has the values for."""
    few_trees = bool(summary.by_form) and all(
        found.trees <= 2 for found in summary.extremes.values()
    )
    yield from _box_figures(summary, few_trees)
    if few_trees:
        yield _growth_per_species(summary)
    yield from _growth_by_shape(summary)
    if summary.scores:
        yield _scores(summary)
    if summary.quantiles:
        yield _events(summary)
