"""One history → its picture: the gene tree inside the species tree, with time running right.

Text keeps its size, and the picture the width of a page. What gives way in a crowded history is
the size of symbols and lanes; only when those are at their smallest does the picture grow wider.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from species_to_spec.dates import Dates
from species_to_spec.histories import timing
from species_to_spec.histories.events import GENE, gene_names
from species_to_spec.histories.formats import drawing
from species_to_spec.histories.formats.density import DENSITIES, Density
from species_to_spec.histories.formats.drawing import NOTE, PLAIN, SPECIES, Tick
from species_to_spec.histories.formats.lanes import Lanes
from species_to_spec.histories.formats.symbols import Symbols
from species_to_spec.histories.formats.timeline import Timeline, order_of
from species_to_spec.histories.history import History

_PAGE_HEIGHT = 620.0  # 220 mm, which leaves a journal's page room for a caption
_TALLER = 1.08  # Where names alone fill the page, larger symbols are worth so much more height.
_LEAST_TRACK_FOR_SCALE = 2.0  # Below it, seeing each lineage matters more than an even axis.
_WIDTH = drawing.PAGE_WIDTH - 2 * drawing.MARGIN
_MOST_FOR_NAMES = 0.45 * _WIDTH  # Past this, a species stands above its genes, and not beside.
_LEAST_FOR_TIME = 0.4 * _WIDTH
_SPACE = 5.0  # before a name
_GHOST = "extinct or unsampled"


class _Arrow(NamedTuple):
    x: float
    y: float
    to_x: float
    to_y: float

    def crossing(self, top: float, bottom: float) -> tuple[float, float] | None:
        """From where to where it runs between these heights, if it does."""
        top, bottom = max(top, min(self.y, self.to_y)), min(bottom, max(self.y, self.to_y))
        if top >= bottom:
            return None
        slope = (self.to_x - self.x) / (self.to_y - self.y)
        left, right = sorted(self.x + slope * (y - self.y) for y in (top, bottom))
        return left, right


class Figure:
    """`parts` are SVG within `width` and `height`. `in_time` is false if arrows must slant."""

    def __init__(self, history: History, dates: Dates | None, symbols: Symbols) -> None:
        self._history, self._dates, self._symbols = history, dates, symbols
        self._order = order_of(history, dates)
        self.in_time = self._order.in_time
        self._genes = gene_names(history.events, history.names)
        self._names = drawing.shown_names(history.tree)
        for_names = self._measure_names()
        room = max(_LEAST_FOR_TIME, _WIDTH - for_names)
        self._density, self._lanes, self._time = self._fit(room)
        self._arrows = self._find_arrows()
        self.width = self._time.width + for_names
        self.height = self._lanes.height + drawing.AXIS_HEIGHT * bool(self._order.bars)
        self.parts = [*self._axis(), *self._tubes(), *self._lineages(), *self._labels()]

    def _measure_names(self) -> float:
        """The room that they need at the right, where any of them may have to stand."""
        tree = self._history.tree
        for_genes = _SPACE + max(map(PLAIN.width, self._genes.values()), default=0)
        species = (self._names[tree.numbers[name]] for name in tree.species)
        for_species = _SPACE + max(map(SPECIES.width, species))
        self._names_above = for_genes + for_species > _MOST_FOR_NAMES
        self._species_offset = _SPACE + (0 if self._names_above else for_genes)
        inner = [name for name, below in zip(self._names, tree.children, strict=True) if below]
        if any(event.species not in tree.numbers for event in self._history.events):
            inner.append(_GHOST)
        for_inner = _SPACE + max(map(NOTE.width, inner), default=0)
        return max(for_genes, for_inner, self._species_offset - _SPACE + for_species)

    def _fit(self, room: float) -> tuple[Density, Lanes, Timeline]:
        """The roomiest layout that fits the page, and is to scale if one is; else the tightest."""
        history, named = self._history, list(map(bool, self._names))
        tightest = Lanes(history, DENSITIES[-1], named, self._names_above)
        height = max(_PAGE_HEIGHT, _TALLER * tightest.height)
        fitting: list[tuple[Density, Lanes, Timeline]] = []
        for density in DENSITIES:
            if fitting and density.track < _LEAST_TRACK_FOR_SCALE:
                break
            lanes = Lanes(history, density, named, self._names_above)
            time = Timeline(history, self._order, self._dates, density, room)
            if lanes.height <= height and time.width <= room:
                if time.to_scale or not self._dates:
                    return density, lanes, time
                fitting.append((density, lanes, time))
        return fitting[0] if fitting else (density, lanes, time)

    def _find_arrows(self) -> dict[int, _Arrow]:
        """For each event whose gene has just moved. An arrow is upright wherever time allows."""
        tree, events = self._history.tree, self._history.events
        x, y = self._time.x, self._lanes.y
        arrows = {}
        for at, event in enumerate(events):
            if timing.moved(tree, events, at):
                branch = self._lanes.branch[at]
                end = self._time.bar[branch][0] if branch < len(tree.names) else math.inf
                latest = min(x[at], end) - 3 * self._density.size
                landing = max(min(x[event.parent], latest), self._time.start(branch))
                arrows[at] = _Arrow(x[event.parent], y[event.parent], landing, y[at])
        return arrows

    def _axis(self) -> Iterator[str]:
        time, bars, y = self._time, self._order.bars, self._lanes.height + 2
        if not bars:
            return
        left, marks = time.date_x[0], [*(time.date_x[u] for u in bars), time.width]
        if self._dates and time.to_scale:
            labels = drawing.round_ticks(self._dates.ends[0], left, time.width)
            marks, title = [tick.x for tick in labels], "time before the present"
        elif self._dates:
            ages = [drawing.age_text(self._dates.ends[u]) for u in bars]
            labels = [Tick(time.width, "0"), *map(Tick, marks, ages)]
            title = "time before the present (not to scale)"
        else:
            left, title = 0.0, "time slice"
            slices = enumerate(pairwise([left, *marks]), 1)
            labels = [Tick((start + end) / 2, str(number)) for number, (start, end) in slices]
        for x in marks:
            yield drawing.line(x, 0, x, y, f'stroke="{drawing.PALE}" stroke-width="0.5"')
        yield from drawing.axis(left, time.width, y, marks, labels, title)

    def _tubes(self) -> Iterator[str]:
        time, tube, fill = self._time, self._lanes.tube, f'fill="{drawing.PALE}"'
        outlines = []
        for u, children in enumerate(self._history.tree.children):
            left, right = time.bar[u]
            outlines.append((max(0, time.start(u) - 0.5), tube[u][0], right, tube[u][1]))
            if children:
                sides = [side for v in (u, *children) for side in tube[v]]
                outlines.append((left, min(sides), right, max(sides)))
        # All edges come first, so that only the outline of the whole tree is left to see.
        edge = f'fill="none" stroke="{drawing.FAINT}"'
        for style in (edge, fill):
            yield from (drawing.rectangle(*outline, style) for outline in outlines)
        if self._lanes.has_ghost:
            top, bottom = tube[self._lanes.ghost]
            yield drawing.rectangle(0, top, time.width, bottom, f'fill="none" {drawing.DOTTED}')

    def _lineages(self) -> Iterator[str]:
        events, size = self._history.events, self._density.size
        x, y = list(self._time.x), self._lanes.y
        for at in self._lanes.in_a_row:
            x[at] = x[events[at].parent]
        steps = [f"M{self._time.start(self._lanes.branch[0]):.1f} {y[0]:.1f}H{x[0]:.1f}"]
        for at, event in enumerate(events[1:], 1):
            if at in self._arrows:
                steps.append(f"M{self._arrows[at].to_x:.1f} {y[at]:.1f}H{x[at]:.1f}")
            else:
                start = f"M{x[event.parent]:.2f} {y[event.parent]:.1f}"
                steps.append(f"{start}V{y[at]:.1f}H{x[at]:.2f}")
        stroke = f'stroke-width="{self._density.stroke:g}"'
        yield f'<path d="{"".join(steps)}" fill="none" stroke="{drawing.INK}" {stroke}/>'
        dashed = f'class="arrow" stroke="{drawing.VERMILION}" stroke-dasharray="2.5 1.5"'
        dashed += f' stroke-width="{max(0.5, self._density.stroke):g}"'
        for arrow in self._arrows.values():
            yield drawing.line(*arrow, dashed)
            angle = math.degrees(math.atan2(arrow.to_y - arrow.y, arrow.to_x - arrow.x))
            place = f"translate({arrow.to_x:.1f} {arrow.to_y:.1f}) rotate({angle:.0f})"
            head = f'd="M0 0L-4.5 1.9V-1.9Z" fill="{drawing.VERMILION}"'
            yield f'<path {head} transform="{place} scale({max(0.75, size):g})"/>'
        for at, event in enumerate(events):
            yield self._symbols.at(GENE if event.survives else event.name, x[at], y[at], size)

    def _labels(self) -> Iterator[str]:
        right, lanes = self._time.width, self._lanes
        for at, name in self._genes.items():
            yield PLAIN.text(right + _SPACE, lanes.y[at], name)
        for u, name in enumerate(self._names):
            y = lanes.name_y[u]
            if not self._history.tree.children[u]:
                x = right + self._species_offset
                yield SPECIES.text(x, y, name)
                if not self._names_above:  # A rule says which genes are its own.
                    top, bottom = lanes.tube[u]
                    yield drawing.line(x - 3, top, x - 3, bottom, f'stroke="{drawing.FAINT}"')
            elif name:
                bar = self._time.bar[u][1]
                x = self._clear_of_arrows(bar + 2, y, NOTE.width(name))
                if x > bar + _SPACE:
                    yield drawing.line(bar, y, x - 1.5, y, drawing.DOTTED)
                yield NOTE.text(x, y, name)
        if lanes.has_ghost:
            yield NOTE.text(right + _SPACE, lanes.name_y[lanes.ghost], _GHOST)

    def _clear_of_arrows(self, x: float, y: float, width: float) -> float:
        """The first place from `x` on where a name meets no arrow. Nothing else is in its gap."""
        top, bottom = y - NOTE.size / 2, y + NOTE.size / 2
        crossings = (arrow.crossing(top, bottom) for arrow in self._arrows.values())
        for left, right in sorted(filter(None, crossings)):
            if left < x + width + 1:
                x = max(x, right + 2)
        return x
