"""The gmpy2 engine: the recurrences as they stand. It defines what is right."""

from __future__ import annotations

from math import perm
from operator import mul
from threading import Lock

from gmpy2 import comb, mpz

from cfgcount import constructors, limits, progress
from cfgcount.constructors.contract import Constructor
from cfgcount.constructors.pair import Pair
from cfgcount.ir.program import Group
from cfgcount.ir.system import ONE, Number, Sum, System


def _constructor(group: Group, labelled: bool) -> type[Constructor]:
    return Pair if group.is_pair else constructors.find(group.constructor, labelled)


class Tables:
    """`rows[node][n]` is the node's coefficient of size n, for every n up to `size`."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.rows: list[list[Number]] = [[] for _ in system.nodes]
        self.groups = {
            index: _constructor(node, system.labelled)(self.rows[node.item], node.low, node.high)
            for index, node in enumerate(system.nodes)
            if isinstance(node, Group)
        }
        self.size = -1
        self._lock = Lock()

    def extend(self, size: int) -> Tables:
        with self._lock, progress.task("counting") as report:
            for row in self.rows:
                del row[self.size + 1 :]  # what an interrupted call left
            for n in range(self.size + 1, size + 1):
                self.rows[ONE].append(mpz(n == 0))
                for index in range(1, len(self.rows)):
                    self.rows[index].append(self._coefficient(index, n))
                self.size = n
                report((n / (size or 1)) ** 3)
        return self

    def _coefficient(self, index: int, n: int) -> Number:
        node, rows, least = self.system.nodes[index], self.rows, self.system.least
        total, labelled = mpz(0), self.system.labelled
        if isinstance(node, Sum):
            for coefficient, shift, target in node.terms:
                if shift <= n:
                    total += (
                        coefficient * rows[target][n - shift] * (perm(n, shift) if labelled else 1)
                    )
            return total
        if isinstance(node, Group):
            return self.groups[index].count(n)
        low, high = least[node.left] or 0, n - (least[node.right] or 0)
        if low > high:
            return total
        left, right = rows[node.left][low : high + 1], rows[node.right][n - high : n - low + 1]
        if low == high and isinstance(left[0], mpz) and isinstance(right[0], mpz):
            limits.require_bits(
                left[0].bit_length() + right[0].bit_length()
            )  # Squares can outrun any forecast.
        if labelled:
            left = [entry * comb(n, k) if entry else entry for k, entry in enumerate(left, low)]
        if labelled or node.left != node.right:
            return sum(map(mul, left, reversed(right)), total)
        half, odd = divmod(len(left), 2)
        return 2 * sum(map(mul, left[:half], reversed(right)), total) + odd * left[half] ** 2
