"""Sets of distinct items. They are counted as multisets are, with signs that cancel the repeats.

To draw one, point at an atom. Its item has size j with weight j · (the items of that size still free) ·
(the sets of the rest without that item). Taking an item out divides the series by 1 + u·z^j.
"""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

from gmpy2 import comb

from cfgcount.constructors import mset
from cfgcount.constructors.contract import Drawing, Item, Number, inward, pick

if TYPE_CHECKING:
    from cfgcount.randomness import Randomness

Labelled = "Set"


class Unlabelled(mset.Unlabelled):
    sign = -1
    repeats = False

    def of_empties(self, k: int) -> Number:
        return comb(self.empties, k)

    def draw(self, n: int, random: Randomness) -> Drawing:
        drawn: list[Item] = []
        taken: Counter[int] = Counter()
        # A copy of the rows, for the items still free. Row s is for s more items placed.
        rows = [self.rows.row(s)[: n - s + 1] for s in range(min(n, self.rows.last) + 1)]

        def without(j: int, placed: int, m: int) -> Number:
            """Entry (placed, m) of the rows, were one more item of size j not free."""
            total = 0
            for i in range(m // j + 1):
                s = placed + i if self.high is not None else min(placed + i, self.low)
                total += (-1) ** i * rows[s][m - i * j] if s < len(rows) else 0
            return total

        while n:
            placed = len(drawn)
            options = (
                (j * (self.items[j] - taken[j]) * without(j, placed + 1, n - j), j)
                for j in inward(1, n)
            )
            size = pick(random, n * rows[min(placed, len(rows) - 1)][n], options)
            yield from _add_new(drawn, size)
            taken[size] += 1
            n -= size
            for s in reversed(range(min(placed + 1, len(rows) - 1), len(rows))):
                below = rows[s + 1] if s + 1 < len(rows) else rows[s] if self.high is None else []
                for m in range(size, min(n + 1, len(rows[s]), len(below) + size)):
                    rows[s][m] -= below[m - size]
        for _ in range(self.number_of_empties(len(drawn), random)):
            yield from _add_new(drawn, 0)
        return sorted(drawn)


def _add_new(drawn: list[Item], size: int) -> Drawing:
    while (item := (yield size)) in drawn:
        pass
    drawn.append(item)
    return drawn
