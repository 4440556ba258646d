"""The style of all pictures, and their parts as SVG. Every length is in points, as on the page.

The colours are Okabe and Ito's, which the colour-blind tell apart. None is needed: in grey print,
shapes, dashes and headings say the same.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from html import escape
from typing import NamedTuple

from species_to_spec.trees.tree import SpeciesTree

PAGE_WIDTH = 510.0  # 180 mm, the full width of a journal's page
MARGIN = 8.0
AXIS_HEIGHT = 26.0
INK, GREY, FAINT, PALE = "#222222", "#555555", "#c4c4c4", "#e6e9ec"
BLUE, VERMILION, GREEN = "#0072b2", "#d55e00", "#009e73"
ORANGE, PURPLE, SKY = "#e69f00", "#cc79a7", "#56b4e9"
DOTTED = f'stroke="{GREY}" stroke-width="0.5" stroke-dasharray="0.6 1.8"'

_MADE_UP = re.compile(r"n[0-9]+")
# XML cannot hold these, and a file's name may be any bytes.
_NOT_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
# The widths of letters in ems: Helvetica's, and a tenth more for a viewer that must use another.
_EMS = {
    **dict.fromkeys("ijl.,:;'|! ", 0.31),
    **dict.fromkeys("frtI()[]/-", 0.39),
    **dict.fromkeys("mwMW@%", 1.0),
}
_EM_OF_CAPITAL, _EM_OF_OTHER, _EM_OF_WIDE = 0.78, 0.62, 1.1
_BOLDER = 1.1
_MOST_TICKS = 6


class Font(NamedTuple):
    """A kind of text. None is below 7 points, which journals accept."""

    size: float
    colour: str = INK
    italic: bool = False
    bold: bool = False

    def width(self, text: str) -> float:
        """An estimate, on the generous side."""
        return self.size * sum(map(_ems, text)) * (_BOLDER if self.bold else 1)

    def text(self, x: float, y: float, text: str, anchor: str = "start") -> str:
        """The text, with the middle of its height at `y`."""
        style = f'font-size="{self.size:g}" fill="{self.colour}"'
        style += ' font-style="italic"' * self.italic + ' font-weight="bold"' * self.bold
        style += f' text-anchor="{anchor}"' * (anchor != "start")
        content = escape(_NOT_XML.sub("\ufffd", text))
        return f'<text x="{x:.1f}" y="{y + 0.35 * self.size:.1f}" {style}>{content}</text>'


TITLE = Font(8.5, bold=True)
HEADING = Font(7, bold=True)
PLAIN = Font(7)
NOTE = Font(7, GREY)
SPECIES = Font(8, italic=True)


def _ems(letter: str) -> float:
    if letter in _EMS:
        return _EMS[letter]
    if unicodedata.east_asian_width(letter) in "WF":
        return _EM_OF_WIDE
    return _EM_OF_CAPITAL if letter.isupper() else _EM_OF_OTHER


def shown_names(tree: SpeciesTree) -> list[str]:
    """The name of each node with spaces for underscores, or nothing for one that is made up."""
    return [
        "" if children and _MADE_UP.fullmatch(name) else name.replace("_", " ")
        for name, children in zip(tree.names, tree.children, strict=True)
    ]


def rectangle(left: float, top: float, right: float, bottom: float, style: str) -> str:
    """`style` is its attributes."""
    size = f'width="{right - left:.1f}" height="{bottom - top:.1f}"'
    return f'<rect x="{left:.1f}" y="{top:.1f}" {size} {style}/>'


def line(x: float, y: float, to_x: float, to_y: float, style: str) -> str:
    """A straight one. `style` is its attributes."""
    return f'<path d="M{x:.1f} {y:.1f}L{to_x:.1f} {to_y:.1f}" {style}/>'


def sheet(width: float, height: float, parts: Iterable[str]) -> Iterator[str]:
    """The lines of a whole file."""
    width, height = math.ceil(round(width, 3)), math.ceil(height)
    yield (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}pt" height="{height}pt"'
        f' viewBox="0 0 {width} {height}"'
        " font-family=\"Helvetica, Arial, 'Liberation Sans', sans-serif\">\n"
    )
    yield rectangle(0, 0, width, height, 'fill="white"') + "\n"
    yield from (f"{part}\n" for part in parts)
    yield "</svg>\n"


class Tick(NamedTuple):
    """A place on an axis."""

    x: float
    label: str


def age_text(age: float) -> str:
    """To three digits, with an exponent only where it is very large or small."""
    return f"{Decimal(f'{age:.3g}'):,f}" if 1e-4 <= age < 1e7 else f"{age:.3g}"


def round_ticks(oldest: float, left: float, right: float) -> list[Tick]:
    """Round ages on a scale that has `oldest`, which is above 0, at the left and 0 at the right."""
    power = 10.0 ** math.floor(math.log10(oldest / _MOST_TICKS))
    step = next(power * n for n in (1, 2, 5, 10, 20) if oldest <= power * n * _MOST_TICKS)
    ages = [step * n for n in range(int(round(oldest / step, 9)) + 1)]
    return [Tick(right - (right - left) * age / oldest, age_text(age)) for age in ages]


def axis(
    left: float, right: float, y: float, marks: Iterable[float], labels: Sequence[Tick], title: str
) -> Iterator[str]:
    """A line with marks, AXIS_HEIGHT high. A label that would touch an earlier one is left out."""
    style = f'stroke="{GREY}" stroke-width="0.5"'
    yield line(left, y, right, y, style)
    taken: list[tuple[float, float]] = []
    for x, label in labels:
        reach = NOTE.width(label) / 2 + 1.5  # Any nearer, two numbers would read as one.
        x = max(x, reach)
        if all(abs(x - other) >= reach + others_reach for other, others_reach in taken):
            taken.append((x, reach))
            yield NOTE.text(x, y + 9.5, label, "middle")
    labelled = {x for x, _ in taken}
    yield from (line(x, y, x, y + (4.5 if x in labelled else 2), style) for x in marks)
    middle = max((left + right) / 2, MARGIN + NOTE.width(title) / 2)
    yield NOTE.text(middle, y + 20, title, "middle")
