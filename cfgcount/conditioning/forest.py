"""The objects of least cost that fit some data, with all that they share stored once.

A *cell* is a node on a part. Each of its *edges* is a rule, and the cells of that rule's operands.
(With tables of powers it is a monomial, and its part is its table.)
This is the shared forest of a parser. Cell 0 is the start on all of the data, and a cell comes
before those that its edges lead to.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

NOTHING = -1  # in place of an operand that the rule lacks
TWICE = -2
"""As an edge's right cell: the edge is an unordered pair of two objects of its left cell.

Those are (x² + x₂) / 2, where x₂ is the cell with each weight squared: its value one *level* up.
"""


class Forest(NamedTuple):
    cells: Sequence[int]  # for each: its part, and where its edges end
    edges: Sequence[int]  # for each: its rule, its left cell and its right cell
    levels: int = 1  # one more than the most TWICE edges on any way down

    @property
    def size(self) -> int:
        return len(self.cells) // 2

    def part(self, cell: int) -> int:
        return self.cells[2 * cell]

    def edges_of(self, cell: int) -> Iterator[tuple[int, int, int]]:
        first = self.cells[2 * cell - 1] if cell else 0
        own = self.edges[3 * first : 3 * self.cells[2 * cell + 1]]
        return zip(own[::3], own[1::3], own[2::3], strict=True)


def levels_of(forest: Forest) -> int:
    depth = [0] * forest.size
    for cell in reversed(range(forest.size)):
        for _, left, right in forest.edges_of(cell):
            below = max((depth[operand] for operand in (left, right) if operand >= 0), default=0)
            depth[cell] = max(depth[cell], below + (right == TWICE))
    return depth[0] + 1
