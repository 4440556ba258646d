"""The format `svg`: histories drawn inside their species tree, one under another."""

from __future__ import annotations

from collections.abc import Iterator
from html import escape

from cfgcount import Error, Grammar
from species_to_spec.histories import timing
from species_to_spec.histories.events import (
    DUPLICATION,
    GENE,
    LOSS,
    SPECIATION,
    TRANSFER,
    gene_names,
)
from species_to_spec.histories.formats.placement import STEP, Placement
from species_to_spec.histories.formats.text import HistoryFormat
from species_to_spec.histories.history import History

MAX_PICTURES = 500
_MARGIN = 36.0
_LETTER = 7.0  # a generous width of one letter
_SMALL_LETTER = 6.0  # the same in the names of genes
_UPRIGHT = 9  # Names of more letters are slanted.
_LINE, _PIPE, _GREY, _ARROW = "#1d3557", "#e4e9ee", "#667788", "#d55e00"
_SYMBOLS = {
    SPECIATION: f'<circle r="2.6" fill="{_LINE}"/>',
    DUPLICATION: '<rect x="-4" y="-4" width="8" height="8" fill="#0072b2"/>',
    TRANSFER: f'<path d="M0 -5L5 0L0 5L-5 0Z" fill="{_ARROW}"/>',
    LOSS: '<path d="M-3 -3L3 3M3 -3L-3 3" stroke="#b0172b" stroke-width="1.7"/>',
    GENE: '<circle r="4" fill="#009e73"/>',
}
_OTHER_COLOURS = ("#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#000000")


def _text(x: float, y: float, text: str, style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}"{style and " "}{style}>{escape(text)}</text>'


def _rect(left: float, top: float, right: float, bottom: float) -> str:
    size = f'width="{right - left:.1f}" height="{bottom - top:.1f}"'
    return f'<rect x="{left:.1f}" y="{top:.1f}" {size}/>'


class Svg(HistoryFormat):
    """One sheet, with a legend. Raises an Error for more than MAX_PICTURES histories."""

    def __init__(self, grammar: Grammar, count: int) -> None:
        super().__init__(grammar, count)
        if count > MAX_PICTURES:
            raise Error(f"one sheet holds at most {MAX_PICTURES} histories")
        present = {GENE if kind.survives else kind.name for kind in self.kinds}
        self._symbols = {name: symbol for name, symbol in _SYMBOLS.items() if name in present}
        for at, name in enumerate(self.own_events):
            self._symbols[name] = (
                f'<path d="M0 -6L5.5 4L-5.5 4Z" fill="{_OTHER_COLOURS[at % len(_OTHER_COLOURS)]}"/>'
            )
        self._longest = max(map(len, self.tree.species))
        self._parts: list[str] = []
        self._width, self._height = self._legend(), 56.0

    def _symbol(self, name: str, x: float, y: float) -> str:
        place = f'transform="translate({x:.1f} {y:.1f})"'
        return f'<g class="{escape(name)}" {place}>{self._symbols[name]}</g>'

    def _legend(self) -> float:
        x = _MARGIN + 5
        self._parts.append('<g class="legend">')
        for name in self._symbols:
            self._parts += (self._symbol(name, x, 22), _text(x + 10, 26, name))
            x += 28 + _LETTER * len(name)
        self._parts.append("</g>")
        return x

    def history_text(self, history: History, index: int) -> str:
        """The sheet's size comes first in the file, so all text waits for the footer."""
        self.draw(history, f"History {index + 1}")
        return ""

    def draw(self, history: History, heading: str) -> None:
        """Adds a history to the sheet. Its genes are named if it has `names`."""
        upright = self._longest <= _UPRIGHT
        place = Placement(history, _LETTER * self._longest + 6 if upright else 0)
        tally = [
            f"{name} {sum(e.name == name for e in history.events)}"
            for name in self._symbols
            if name != GENE
        ]
        title = f"{heading}: {len(history.genes)} genes; {', '.join(tally)}"
        title += "" if history.datable else "; not datable"
        name_room = _SMALL_LETTER * max(map(len, history.names)) + 6 if history.names else 0
        self._parts += (
            _text(_MARGIN, self._height, title, 'font-weight="bold"'),
            f'<g class="history" transform="translate({_MARGIN} {self._height + 12:.1f})">',
            *self._species(place, upright, name_room),
            *self._genes(place),
            *self._gene_names(place),
            "</g>",
        )
        slant = 0 if upright else 0.71 * _LETTER * self._longest
        inner = _LETTER * len(self.tree.names[0]) - place.width / 2
        self._width = max(self._width, place.width + max(slant, inner), 1.1 * _LETTER * len(title))
        self._height += place.height + name_room + slant + 64

    def footer(self) -> str:
        width, height = round(self._width + 2 * _MARGIN), round(self._height - 20)
        head = (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}"'
            f' viewBox="0 0 {width} {height}"'
            ' font-family="Helvetica, Arial, sans-serif" font-size="12">'
        )
        arrow = (
            '<defs><marker id="arrow" markerWidth="7" markerHeight="6" refX="7" refY="3"'
            ' orient="auto" markerUnits="userSpaceOnUse">'
            f'<path d="M0 0L7 3L0 6Z" fill="{_ARROW}"/></marker></defs>'
        )
        return "\n".join(
            [
                head,
                arrow,
                '<rect width="100%" height="100%" fill="white"/>',
                *self._parts,
                "</svg>\n",
            ]
        )

    def _species(self, place: Placement, upright: bool, name_room: float) -> Iterator[str]:
        tree, small = self.tree, f'font-size="10" fill="{_GREY}"'
        sides = [
            (x - width / 2, x + width / 2)
            for x, width in zip(place.centre, place.pipe, strict=True)
        ]
        yield f'<g fill="{_PIPE}">'
        for u, children in enumerate(tree.children):
            top, bottom = place.bar[u]
            yield _rect(sides[u][0], place.top(u) - 1, sides[u][1], bottom)
            if children:
                ends = [side for v in (u, *children) for side in sides[v]]
                yield _rect(min(ends), top, max(ends), bottom)
        yield "</g>"
        for u, name in enumerate(tree.names):
            x, y = place.centre[u], place.height + name_room + STEP
            if tree.children[u]:
                yield _text(sides[u][1] + 3, place.bar[u][0] - 3, name, small)
            elif upright:
                yield _text(x, y, name, 'text-anchor="middle"')
            else:
                yield _text(x, y, name, f'transform="rotate(45 {x:.1f} {y:.1f})"')
            if tree.ranks and (tree.children[u] or u == len(tree.names) - 1):
                y = place.bar[u][1]
                dotted = 'stroke="#b8c2cc" stroke-dasharray="2 3"'
                yield f'<path d="M-24 {y:.1f}H{place.width:.1f}" {dotted}/>'
                yield _text(-24, y - 3, str(tree.ranks[u]), small)
        if tree.ranks:
            yield _text(-24, STEP, "slice", small)

    def _gene_names(self, place: Placement) -> Iterator[str]:
        history = place.history
        if history.names:
            for at, name in gene_names(history.events, history.names).items():
                x, y = place.x[at] - 3, place.height + 4
                yield _text(x, y, name, f'font-size="9" transform="rotate(90 {x:.1f} {y:.1f})"')

    def _genes(self, place: Placement) -> Iterator[str]:
        events = place.history.events
        lines = [f"M{place.x[0]:.1f} {place.top(place.branch[0]):g}V{place.y[0]:.1f}"]
        arrows = []
        for at, event in list(enumerate(events))[1:]:
            x, y = place.x[at], place.y[at]
            from_x, from_y = place.x[event.parent], place.y[event.parent]
            if timing.moved(self.tree, events, at):
                landing = min(max(from_y, place.top(place.branch[at]) + 4), y - STEP / 2)
                arrows.append(f'<path d="M{from_x:.1f} {from_y:.1f}L{x:.1f} {landing:.1f}"/>')
                lines.append(f"M{x:.1f} {landing:.1f}V{y:.1f}")
                continue
            lines.append(f"M{from_x:.1f} {from_y:.1f}H{x:.1f}V{y:.1f}")
        yield f'<path d="{"".join(lines)}" fill="none" stroke="{_LINE}" stroke-width="1.2"/>'
        dashed = 'stroke-width="1.2" stroke-dasharray="5 2" marker-end="url(#arrow)"'
        yield f'<g fill="none" stroke="{_ARROW}" {dashed}>'
        yield from (*arrows, "</g>")
        for at, event in enumerate(events):
            yield self._symbol(GENE if event.survives else event.name, place.x[at], place.y[at])
