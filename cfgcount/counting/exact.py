"""The gmpy2 engine: the equations as they stand, size by size. It defines what is right."""

from __future__ import annotations

from math import isqrt
from operator import mul

from gmpy2 import mpfr, mpq, mpz, qdiv

from cfgcount import limits, progress
from cfgcount.ir.system import ONE, Dilate, Number, Point, Product, Sum, System, Unpoint, height

_ZERO = mpz(0)


class Tables:
    """`rows[node][n]` is the node's coefficient of size n, as far as the roots need it."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.rows: list[list[Number]] = [[] for _ in range(len(system))]
        self._nodes, self._least = system.nodes, system.least
        self._dilations = {
            index: {k: (coefficient, target) for coefficient, k, target in node.terms}
            for index, node in enumerate(self._nodes)
            if isinstance(node, Dilate)
        }

    def extend(self, size: int) -> Tables:
        """Until the roots have their coefficients of this size."""
        self.rows[ONE] = [mpz(1)] + [_ZERO] * size
        blocks = zip(self.system.blocks, self.system.reaches(size), strict=True)
        with progress.task("counting") as report:
            for block, reach in list(blocks)[ONE + 1 :]:
                done = len(self.rows[block[-1]])
                for index in block:
                    del self.rows[index][done:]  # what an interrupted call left
                for n in range(done, reach + 1):
                    for index in block:
                        self.rows[index].append(self._coefficient(index, n))
                    report((block.start + len(block) * (n / (reach or 1)) ** 3) / len(self.rows))
        return self

    def _coefficient(self, index: int, n: int) -> Number:
        node, rows = self._nodes[index], self.rows
        if n < (self._least[index] or 0):  # Its operands may not have this size yet.
            return _ZERO
        if isinstance(node, Product):
            return self._convolution(node, n)
        if isinstance(node, Point):
            return n * rows[node.of][n]
        if isinstance(node, Unpoint):
            return _divided(rows[node.of][n], n) if n else rows[node.at_zero][0]
        total = _ZERO
        if isinstance(node, Sum):
            for coefficient, shift, target in node.terms:
                if shift <= n:
                    total += coefficient * rows[target][n - shift]
        else:
            terms = self._dilations[index]
            for k in terms.keys() & _divisors(n) if n else terms:
                coefficient, target = terms[k]
                if n // k >= (self._least[target] or 0):
                    total += coefficient * rows[target][n // k]
        return qdiv(total) if isinstance(total, mpq) else total

    def _convolution(self, node: Product, n: int) -> Number:
        low, high = self._least[node.left] or 0, n - (self._least[node.right] or 0)
        left = self.rows[node.left][low : high + 1]
        right = self.rows[node.right][n - high : n - low + 1]
        if low == high:
            limits.require_bits(height(left[0]) + height(right[0]))  # Squares outrun any forecast.
        if node.left != node.right:
            return sum(map(mul, left, reversed(right)), _ZERO)
        half, odd = divmod(len(left), 2)
        return 2 * sum(map(mul, left[:half], reversed(right)), _ZERO) + odd * left[half] ** 2


def _divided(value: Number, n: int) -> Number:
    return value / n if isinstance(value, mpfr) else qdiv(value, n)


def _divisors(n: int) -> list[int]:
    small = [k for k in range(1, isqrt(n) + 1) if n % k == 0]
    return small + [n // k for k in small]
