"""The events on each branch → SVG: the species tree, with a row of bars in line with each branch.

Each node has a row of its own, between those of its two children, so no labels can meet in a tree
of any shape. A branch is the thicker, the more genes it has at its lower end.
"""

from __future__ import annotations

from collections.abc import Iterator

from species_to_spec.dates import Dates, dates_meta, read_dates
from species_to_spec.families.branches import Branches
from species_to_spec.histories.formats import drawing
from species_to_spec.histories.formats.drawing import HEADING, MARGIN, NOTE, PLAIN, SPECIES, TITLE
from species_to_spec.trees.tree import SpeciesTree

_TOP = 42.0  # room for the title and two lines of headings
_ROW = 10.5
_SPACE = 4.0
_LEAST_TREE = 70.0  # Only then does the picture grow wider than a page.
_LEAST_STEP = 2.0  # from a node to its child, in a tree without dates
_THINNEST, _THICKEST = 0.6, 4.0
_BAR = 20.0  # the longest
# As in the pictures of histories. Headings, not colours, tell bars apart.
_COLOURS = {
    "origins": drawing.SKY,
    "duplications": drawing.BLUE,
    "transfers_out": drawing.VERMILION,
    "transfers_in": drawing.ORANGE,
    "losses": drawing.GREY,
    "genes": drawing.GREEN,
}


def branch_picture(tree: SpeciesTree, branches: Branches, families: int) -> Iterator[str]:
    """The lines of the SVG. `families` is how many were summed."""
    rows = [branches[name] for name in tree.names]
    names = drawing.shown_names(tree)
    dates = read_dates(dates_meta(tree, dated=False), tree)
    dates = dates if dates and dates.ends[0] else None
    columns = {key: _column_width(key, [row[key] for row in rows]) for key in rows[0]}
    for_text = max(map(SPECIES.width, names)) + 2 * _SPACE + sum(columns.values())
    x = _lower_ends(tree, dates, max(_LEAST_TREE, drawing.PAGE_WIDTH - 2 * MARGIN - for_text))
    y = [_TOP + _ROW * (row + 0.5) for row in _rows_of_nodes(tree)]
    right, bottom = max(x) + for_text, _TOP + _ROW * len(rows)
    bars_left = right - sum(columns.values())
    summed = "1 family" if families == 1 else f"{families:,} families"
    title = f"Mean events on each branch, and genes at its end, summed over {summed}"
    parts = [TITLE.text(MARGIN, MARGIN + 5, title)]
    parts += _headings(columns, bars_left)
    for node, children in enumerate(tree.children):
        if not children:
            parts.append(_band(max(x) + _SPACE / 2, right, y[node], _ROW, drawing.PALE))
    parts += _tree(tree, x, y, [row["genes"] for row in rows])
    parts += _names(tree, names, x, y, bars_left)
    parts += _bars(rows, columns, bars_left, y)
    if dates:
        ticks = drawing.round_ticks(dates.ends[0], x[0], max(x))
        marks = [tick.x for tick in ticks]
        parts += drawing.axis(x[0], max(x), bottom + 2, marks, ticks, "time before the present")
        bottom += drawing.AXIS_HEIGHT
    return drawing.sheet(right + MARGIN, bottom + MARGIN, parts)


def _rows_of_nodes(tree: SpeciesTree) -> list[int]:
    """Inorder: leaves have the even rows, and a node follows the last leaf of its first child."""
    rows = [0] * len(tree.names)
    leaves = 0
    for node, children in enumerate(tree.children):
        if node and tree.children[tree.parents[node]][1] == node:
            rows[tree.parents[node]] = 2 * leaves - 1
        if not children:
            rows[node] = 2 * leaves
            leaves += 1
    return rows


def _lower_ends(tree: SpeciesTree, dates: Dates | None, room: float) -> list[float]:
    if dates:
        span = room - 2 * _SPACE  # The rest is for the root's branch, which is not to scale.
        return [MARGIN + room - span * age / dates.ends[0] for age in dates.ends]
    heights = [0] * len(tree.names)
    for node in reversed(range(len(heights))):
        heights[node] = max((heights[child] + 1 for child in tree.children[node]), default=0)
    levels = heights[0] + 1
    step = max(_LEAST_STEP, room / levels)
    return [MARGIN + step * (levels - height) for height in heights]


def _tree(tree: SpeciesTree, x: list[float], y: list[float], genes: list[float]) -> Iterator[str]:
    most = max(genes) or 1
    for node, children in enumerate(tree.children):
        start = x[tree.parents[node]] if node else MARGIN
        thickness = _THINNEST + (_THICKEST - _THINNEST) * genes[node] / most
        yield _band(start, x[node], y[node], thickness, drawing.INK)
        if children:
            style = f'stroke="{drawing.INK}" stroke-width="{_THINNEST}"'
            yield drawing.line(x[node], y[children[0]], x[node], y[children[1]], style)


def _names(
    tree: SpeciesTree, names: list[str], x: list[float], y: list[float], bars_left: float
) -> Iterator[str]:
    """A dotted line leads from an inner node to its name, or to its bars if it has none."""
    left = max(x) + _SPACE
    for node, name in enumerate(names):
        if tree.children[node]:
            end = left if name else bars_left
            yield drawing.line(x[node], y[node], end - _SPACE / 2, y[node], drawing.DOTTED)
        if name:
            yield (NOTE if tree.children[node] else SPECIES).text(left, y[node], name)


def _heading_lines(key: str) -> list[str]:
    return key.replace("_", " ").rsplit(" ", 1)


def _column_width(key: str, values: list[float]) -> float:
    for_numbers = _BAR + 2 + max(PLAIN.width(_number(value)) for value in values)
    return max(for_numbers, *map(HEADING.width, _heading_lines(key))) + _SPACE


def _headings(columns: dict[str, float], left: float) -> Iterator[str]:
    for key, width in columns.items():
        lines = _heading_lines(key)
        for at, words in enumerate(lines):
            yield HEADING.text(left, _TOP + 2 - (HEADING.size + 1) * (len(lines) - at), words)
        left += width


def _bars(
    rows: list[dict[str, float]], columns: dict[str, float], bars_left: float, y: list[float]
) -> Iterator[str]:
    most_genes = max(row["genes"] for row in rows)
    most_events = max(value for row in rows for key, value in row.items() if key != "genes")
    for node, row in enumerate(rows):
        left = bars_left
        for key, value in row.items():
            if value:
                most = most_genes if key == "genes" else most_events  # Events share one scale.
                end = left + max(0.4, _BAR * value / most)
                yield _band(left, end, y[node], _ROW - 4, _COLOURS.get(key, drawing.PURPLE))
                yield PLAIN.text(end + 2, y[node], _number(value))
            else:
                yield NOTE.text(left, y[node], "0")
            left += columns[key]


def _number(value: float) -> str:
    if 0 < value < 0.01:
        return "<0.01"
    return f"{value:,.0f}" if value >= 100 else f"{round(value, 2):.3g}"


def _band(left: float, right: float, middle: float, height: float, colour: str) -> str:
    return drawing.rectangle(
        left, middle - height / 2, right, middle + height / 2, f'fill="{colour}"'
    )
