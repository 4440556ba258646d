"""The events on each branch → SVG: the species tree, with a row of bars in line with each branch.

Each node has a row of its own, between those of its two children, so no labels can meet in a tree
of any shape. A branch is the thicker, the more genes it has at its lower end.
"""

from __future__ import annotations

from collections.abc import Iterator
from html import escape

from species_to_spec.families.branches import Branches
from species_to_spec.trees.tree import SpeciesTree

_MARGIN = 20.0
_TOP = 66.0  # room for the title and the headings
_ROW = 18.0
_LETTER = 7.2  # a generous width of one letter
_TREE_WIDTH = 220.0
_LEAST_STEP = 9.0  # from a node to its child, which is more than the thickest branch
_THICKEST = 7.0
_BAR = 52.0  # the longest
_COLUMN = 104.0  # a bar and its number
_LINE, _STRIPE, _GREY = "#1d3557", "#f1f4f7", "#667788"
# Those of Okabe and Ito, as in the pictures of histories. Headings, not colours, tell bars apart.
_COLOURS = {
    "origins": "#009e73",
    "duplications": "#0072b2",
    "transfers_out": "#d55e00",
    "transfers_in": "#e69f00",
    "losses": "#b0172b",
    "genes": _LINE,
}
_OTHER_COLOUR = "#cc79a7"


def branch_picture(tree: SpeciesTree, branches: Branches, families: int) -> Iterator[str]:
    """The lines of the SVG. `families` is how many were summed."""
    rows = list(branches.values())
    y = [_TOP + _ROW * (row + 0.5) for row in _rows_of_nodes(tree)]
    x = _lower_ends(tree)
    names_left = max(x) + 8
    bars_left = names_left + _LETTER * max(map(len, tree.names)) + 12
    lefts, right = {}, bars_left
    for heading in rows[0]:
        lefts[heading] = right
        right += max(_COLUMN, _LETTER * len(heading) + 12)
    width, height = round(right + _MARGIN), round(_TOP + _ROW * len(rows) + _MARGIN)
    yield (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}"'
        f' viewBox="0 0 {width} {height}"'
        ' font-family="Helvetica, Arial, sans-serif" font-size="12">\n'
        '<rect width="100%" height="100%" fill="white"/>\n'
    )
    summed = "1 family" if families == 1 else f"{families:,} families"
    title = f"Mean events on each branch, and genes at its lower end, summed over {summed}"
    yield _text(_MARGIN, 26, title, 'font-weight="bold"')
    for heading, left in lefts.items():
        yield _text(left, _TOP - 8, heading.replace("_", " "), 'font-weight="bold"')
    for node, children in enumerate(tree.children):
        if not children:
            yield _rect(_MARGIN, y[node], right - _MARGIN, _ROW, _STRIPE)
    yield from _tree(tree, x, y, [row["genes"] for row in rows], names_left)
    most_genes = max(row["genes"] for row in rows)
    most_events = max(value for row in rows for key, value in row.items() if key != "genes")
    for node, row in enumerate(rows):
        for heading, value in row.items():
            most = most_genes if heading == "genes" else most_events  # Events share one scale.
            yield from _bar(lefts[heading], y[node], value, most, heading)
    yield "</svg>\n"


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


def _lower_ends(tree: SpeciesTree) -> list[float]:
    heights = [0] * len(tree.names)
    for node in reversed(range(len(heights))):
        heights[node] = max((heights[child] + 1 for child in tree.children[node]), default=0)
    levels = heights[0] + 1
    step = max(_LEAST_STEP, _TREE_WIDTH / levels)
    return [_MARGIN + step * (levels - height) for height in heights]


def _tree(
    tree: SpeciesTree, x: list[float], y: list[float], genes: list[float], names_left: float
) -> Iterator[str]:
    most = max(genes) or 1
    for node, name in enumerate(tree.names):
        start = x[tree.parents[node]] if node else _MARGIN
        thickness = 1 + (_THICKEST - 1) * genes[node] / most
        yield _rect(start, y[node], x[node] - start, thickness, _LINE)
        style = 'font-style="italic"'
        if tree.children[node]:
            first, second = tree.children[node]
            style = f'fill="{_GREY}"'
            yield f'<path d="M{x[node]:.1f} {y[first]:.1f}V{y[second]:.1f}" stroke="{_LINE}"/>\n'
            guide = f"M{x[node]:.1f} {y[node]:.1f}H{names_left - 4:.1f}"
            yield f'<path d="{guide}" stroke="{_GREY}" stroke-dasharray="1 3"/>\n'
        yield _text(names_left, y[node] + 4, name, style)


def _bar(left: float, y: float, value: float, most: float, heading: str) -> Iterator[str]:
    if not value:
        yield _text(left, y + 4, "0", f'font-size="11" fill="{_GREY}"')
        return
    length = max(0.5, _BAR * value / most)
    number = f"{value:,.0f}" if value >= 100 else f"{value:.3g}" if value >= 0.01 else "<0.01"
    yield _rect(left, y, length, _ROW - 7, _COLOURS.get(heading, _OTHER_COLOUR))
    yield _text(left + length + 3, y + 4, number, 'font-size="11"')


def _rect(left: float, middle: float, width: float, height: float, colour: str) -> str:
    place = f'x="{left:.1f}" y="{middle - height / 2:.1f}"'
    return f'<rect {place} width="{width:.1f}" height="{height:.1f}" fill="{colour}"/>\n'


def _text(x: float, y: float, text: str, style: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{escape(text)}</text>\n'
