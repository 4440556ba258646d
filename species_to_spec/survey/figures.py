"""The figures of one study, at the width of a journal's page. What was measured decides which.

Panels that show one quantity share its scale. The trees that the user asks for are drawn again on
top, in black, each with a marker of its own.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import cycle
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from species_to_spec.survey.summary import Summary

Captioned = tuple[str, str, Figure]  # a name for the file, the caption, the figure

STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 9,
    "svg.fonttype": "none",  # Text stays text, in both kinds of file.
    "pdf.fonttype": 42,
    "svg.hashsalt": "cfgcount",  # so that one survey gives one file
}
_PAGE_INCHES, _COLUMN_INCHES, _ROW_INCHES = 7.0, 3.5, 2.3
# Okabe and Ito's colours, for colour blindness. In grey, the kind of line tells series apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_LINES = ("-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1)))
_MARKERS = "o^sDvP<X>*"
_VISIBLE_SHARE = 1e-5
_LINEAR_SPAN = 30  # Past this ratio, a linear scale flattens the smaller values to a line.
_SPECIES = "species, k"
_BOXES = {  # the caption, the axis, and whether the values are logarithms
    "count": ("The number of histories", "histories", True),
    "growth": ("The exact growth", "growth", False),
    "estimate": ("The exact growth over its estimate h(n) / h(n − 1)", "exact / estimate", False),
    "ratio": ("The ratio of the counts of two models", "ratio of counts", True),
}


def _series(number: int) -> dict[str, Any]:
    return {"color": _COLOURS[number % len(_COLOURS)], "linestyle": _LINES[number % len(_LINES)]}


def _shown(summary: Summary) -> Iterator[tuple[Summary, dict[str, Any]]]:
    """What is known of each tree that was asked for, and how to draw it."""
    for (name, own), marker in zip(summary.shown.items(), cycle(_MARKERS)):
        style = {"marker": marker, "markersize": 4, "markerfacecolor": "white", "color": "black"}
        yield own, style | {"linestyle": "none", "label": name, "zorder": 5}


def _panels(
    titles: Sequence[str], x_scales: Sequence[Hashable] = (), y_scales: Sequence[Hashable] = ()
) -> tuple[Figure, list[Axes]]:
    """Panels with the same key in a list of scales share that axis. By default all do."""
    columns = 2 if len(titles) == 4 else min(3, len(titles))
    rows = math.ceil(len(titles) / columns)
    width = _PAGE_INCHES if columns > 1 else _COLUMN_INCHES
    figure = Figure(figsize=(width, _ROW_INCHES * rows), layout="constrained")
    x_scales, y_scales = (list(keys) or [None] * len(titles) for keys in (x_scales, y_scales))
    panels: list[Axes] = []
    for at, title in enumerate(titles):
        firsts = (keys.index(keys[at]) for keys in (x_scales, y_scales))
        share_x, share_y = (panels[first] if first < at else None for first in firsts)
        axes = figure.add_subplot(rows, columns, at + 1, sharex=share_x, sharey=share_y)
        axes.set_title(title, parse_math=False)
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
        panels.append(axes)
    return figure, panels


def _with_legend(figure: Figure) -> Figure:
    """One for all panels, below them, where it covers nothing."""
    handles: dict[str, Line2D] = {}
    for line in (line for axes in figure.axes for line in axes.get_lines()):
        if not str(line.get_label()).startswith("_") and len(line.get_xydata()):  # type: ignore[arg-type]
            handles.setdefault(str(line.get_label()).replace("$", r"\$"), line)
    if handles:
        columns = int(figure.get_figwidth() // 1.7)
        figure.legend(
            handles.values(), handles, loc="outside lower center", ncols=columns, frameon=False
        )
        figure.set_figheight(figure.get_figheight() + 0.2 * math.ceil(len(handles) / columns))
    return figure


def _whole_ticks(axis: Any) -> None:
    axis.set_major_locator(MaxNLocator(nbins=6, integer=True, min_n_ticks=1))


def _boxes(axes: Axes, groups: Mapping[int, Sequence[float]]) -> None:
    line = {"color": _COLOURS[0], "linewidth": 0.7}
    axes.boxplot(
        list(groups.values()),
        positions=list(groups),
        widths=0.6,
        manage_ticks=False,
        boxprops=line,
        whiskerprops=line,
        capprops=line,
        medianprops={"color": _COLOURS[1]},
        flierprops={"marker": ".", "markersize": 1},
    )
    _whole_ticks(axes.xaxis)
    axes.set_xlabel(_SPECIES)


def _box_figures(summary: Summary, few_trees: bool) -> Iterator[Captioned]:
    for name, (caption, axis, logarithms) in _BOXES.items():
        titles = [panel for figure, panel in summary.by_species if figure == name]
        if not titles or (name == "growth" and few_trees):
            continue
        figure, panels = _panels(titles)
        for axes, title in zip(panels, titles, strict=True):
            _boxes(axes, summary.by_species[name, title])
            for own, style in _shown(summary):
                for k, values in own.by_species.get((name, title), {}).items():
                    axes.plot([k] * len(values), values, **style)
            axes.set_ylabel(axis)
            if logarithms:
                _whole_ticks(axes.yaxis)
                axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"$10^{{{y:g}}}$"))
        groups = (summary.by_species[name, title].values() for title in titles)
        drawn = [value for group in groups for values in group for value in values]
        if name == "growth" and 0 < _LINEAR_SPAN * min(drawn) < max(drawn):
            panels[0].set_yscale("log")  # and so those that share it
        yield name, f"{caption}. A box holds the middle half of the trees.", figure


def _growth_per_species(summary: Summary) -> Captioned:
    figure, panels = _panels(list(summary.by_form))
    for axes, (model, forms) in zip(panels, summary.by_form.items(), strict=True):
        for number, (form, growths) in enumerate(sorted(forms.items())):
            species = sorted(growths)
            per_species = [growths[k] / k for k in species]
            axes.loglog(species, per_species, marker=".", label=form, **_series(number))
        for own, style in _shown(summary):
            for k, values in own.by_species.get(("growth", model), {}).items():
                axes.plot([k] * len(values), [growth / k for growth in values], **style)
        axes.set(xlabel=_SPECIES, ylabel="growth / k")
    return "scaling", "Growth per species. A level line is linear growth.", figure


def _growth_by_shape(summary: Summary) -> Iterator[Captioned]:
    """Of the largest trees. The panels of one model share their growths."""
    models = [model for figure, model in summary.by_species if figure == "growth"]
    k = max((k for model in models for k in summary.by_species["growth", model]), default=0)
    features = {"height": "height", "subtrees": "distinct subtrees"}

    def values(source: Summary, name: str, model: str) -> Sequence[float]:
        by_species = source.by_species.get((name, model))
        return by_species.get(k, ()) if by_species else ()

    pairs = [
        (m, name) for m in models for name in features if len(set(values(summary, name, m))) > 2
    ]
    if not pairs:
        return
    of_panel, feature = zip(*pairs, strict=True)
    figure, panels = _panels([f"{model}, k = {k}" for model in of_panel], feature, of_panel)
    dash = {"marker": "_", "linestyle": "none", "color": _COLOURS[0], "alpha": 0.4}
    for axes, (model, name) in zip(panels, pairs, strict=True):
        for source, style in [(summary, dash), *_shown(summary)]:
            axes.plot(values(source, name, model), values(source, "growth", model), **style)
        _whole_ticks(axes.xaxis)
        axes.set(xlabel=features[name], ylabel="growth")
    yield "shape", "Growth against the shape. Each dash is a tree.", figure


def _curve(axes: Axes, shares: dict[int, float], style: dict[str, Any]) -> None:
    seen = [score for score, share in shares.items() if share > _VISIBLE_SHARE]
    axes.plot(seen, [shares[score] for score in seen], **style)


def _scores(summary: Summary) -> Captioned:
    sizes = sorted({n for _, n in summary.scores})
    figure, panels = _panels([f"n = {n}" for n in sizes])
    for (model, n), curves in summary.scores.items():
        axes, series = panels[sizes.index(n)], _series(list(summary.study.models).index(model))
        for shares in curves:
            _curve(axes, shares, series | {"alpha": 0.7, "linewidth": 0.6, "label": model})
        for own, style in _shown(summary):
            for shares in own.scores.get((model, n), ()):
                _curve(axes, shares, style | {"linestyle": "-", "linewidth": 0.8, "markevery": 0.2})
        axes.set(xlabel="score: duplications + losses + transfers", ylabel="probability")
    return "score", "The exact distribution of the score. Each curve is a tree.", figure


def _events(summary: Summary) -> Captioned:
    titles = list(summary.quantiles)
    ratios = [title.partition(",")[0] for title in titles]
    figure, panels = _panels([title.partition(", ")[2] for title in titles], titles, ratios)
    for axes, title, ratio in zip(panels, titles, ratios, strict=True):
        rows = sorted(summary.quantiles[title], key=lambda row: row[2])
        lowest, low, median, high, highest = zip(*rows, strict=True)
        trees = range(1, len(rows) + 1)
        axes.vlines(trees, lowest, highest, color=_COLOURS[0], linewidth=0.5)
        axes.vlines(trees, low, high, color=_COLOURS[0], linewidth=1.8)
        axes.plot(trees, median, ".", color=_COLOURS[1], markersize=3)
        for own, style in _shown(summary):
            for row in own.quantiles.get(title, ()):
                axes.plot(rows.index(row) + 1, row[2], **style)
        _whole_ticks(axes.xaxis)
        axes.set(xlabel="trees, by their median", ylabel=ratio)
    caption = "Ratios of events in the samples: the median, the middle half, and 5% to 95%."
    return "events", caption, figure


def _drawn(summary: Summary) -> Iterator[Captioned]:
    few_trees = bool(summary.by_form) and all(e.trees <= 2 for e in summary.extremes.values())
    yield from _box_figures(summary, few_trees)
    if few_trees:
        yield _growth_per_species(summary)
    yield from _growth_by_shape(summary)
    if summary.scores:
        yield _scores(summary)
    if summary.quantiles:
        yield _events(summary)


def figures(summary: Summary) -> Iterator[Captioned]:
    """Each figure that the study has the values for. Draw and save them under `STYLE`."""
    for name, caption, figure in _drawn(summary):
        yield name, caption, _with_legend(figure)
