"""The events of a model → a symbol for each, told apart by shape alone, and their legend."""

from __future__ import annotations

import math
from collections.abc import Iterable
from html import escape

from species_to_spec.histories.events import (
    DIVERGENCE,
    DUPLICATION,
    ESCAPE,
    GENE,
    LOSS,
    SPECIATION,
    TRANSFER,
    WGD,
)
from species_to_spec.histories.formats import drawing
from species_to_spec.histories.formats.drawing import BLUE, GREEN, INK, MARGIN, PLAIN, VERMILION

_LINE = 11.0  # of the legend


def _polygon(radii: list[float], turn: float, colour: str, filled: bool = True) -> str:
    """Corners at these distances and equal angles, the first at the top but for `turn` steps."""
    angles = [math.tau * (at + turn) / len(radii) for at in range(len(radii))]
    points = " ".join(
        f"{radius * math.sin(angle):.1f},{-radius * math.cos(angle):.1f}"
        for radius, angle in zip(radii, angles, strict=True)
    )
    paint = f'fill="{colour if filled else "white"}" stroke="{colour}" stroke-width="0.8"'
    return f'<polygon points="{points}" {paint}/>'


_KNOWN = {
    SPECIATION: f'<circle r="1.4" fill="{INK}"/>',
    DUPLICATION: _polygon([3] * 4, 0.5, BLUE),
    WGD: _polygon([3.6, 1.5] * 5, 0, BLUE),
    TRANSFER: _polygon([2.8] * 4, 0, VERMILION),
    ESCAPE: _polygon([2.8] * 4, 0, VERMILION, filled=False),
    DIVERGENCE: _polygon([3] * 4, 0.5, BLUE, filled=False),
    LOSS: f'<path d="M-2 -2L2 2M2 -2L-2 2" stroke="{INK}" stroke-width="1.1"/>',
    GENE: f'<circle r="2.6" fill="{GREEN}"/>',
}
_OTHERS = [
    _polygon([3.2] * corners, turn, colour, filled)
    for filled in (True, False)
    for corners, turn, colour in (
        (3, 0, drawing.PURPLE),
        (3, 0.5, drawing.ORANGE),
        (3, 0.75, drawing.SKY),
        (3, 0.25, INK),
    )
]
_WORDS = {WGD: "whole-genome duplication"}


class Symbols:
    """`names` lists the events, the usual ones first."""

    def __init__(self, names: Iterable[str]) -> None:
        present = dict.fromkeys(names)
        self._shapes = {name: shape for name, shape in _KNOWN.items() if name in present}
        for at, name in enumerate(name for name in present if name not in _KNOWN):
            self._shapes[name] = _OTHERS[at % len(_OTHERS)]
        self.names = list(self._shapes)

    def at(self, name: str, x: float, y: float, size: float = 1.0) -> str:
        """The symbol of an event, in a group whose class is its name."""
        place = f"translate({x:.1f} {y:.1f})" + f" scale({size:g})" * (size != 1)
        return f'<g class="{escape(name)}" transform="{place}">{self._shapes[name]}</g>'

    def legend(self) -> tuple[list[str], float, float]:
        """Its parts, for the top of a sheet, and its right and bottom."""
        parts = ['<g class="legend">']
        x, y, right = MARGIN, MARGIN + _LINE / 2, 0.0
        for name in self.names:
            words = _WORDS.get(name, name)
            width = 10 + PLAIN.width(words)
            if x > MARGIN and x + width > drawing.PAGE_WIDTH - MARGIN:
                x, y = MARGIN, y + _LINE
            parts += (self.at(name, x + 3.5, y), PLAIN.text(x + 10, y, words))
            right = max(right, x + width)
            x += width + 8
        return [*parts, "</g>"], right, y + _LINE / 2
