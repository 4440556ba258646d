"""Sparse Gaussian elimination in any type of number.

SciPy's has doubles only, and singularities can lie closer than doubles resolve. Our matrices are
I − J with J ≥ 0 of spectral radius at most about 1, so any order of diagonal pivots is stable: the
order is chosen once, to keep the fill small, and the elimination is a fixed list of steps.
"""

from __future__ import annotations

from collections.abc import Iterable
from heapq import heapify, heappop, heappush

from cfgcount.ir.system import Number


class Pattern:
    """A matrix is a list of entries, the diagonal first. `slots` gives each one's place."""

    def __init__(self, size: int, entries: Iterable[tuple[int, int]]) -> None:
        self.slots = slots = {(i, i): i for i in range(size)}
        rows: list[set[int]] = [set() for _ in range(size)]
        columns: list[set[int]] = [set() for _ in range(size)]

        def slot(i: int, j: int) -> int:
            if (i, j) not in slots:
                slots[i, j] = len(slots)
                rows[i].add(j)
                columns[j].add(i)
            return slots[i, j]

        for i, j in entries:
            slot(i, j)
        self._steps: list[tuple[int, int, int, int]] = []  # entry −= left · right / pivot
        self._lower: list[tuple[int, int, int]] = []  # row, slot, pivot
        self._upper: list[tuple[int, int, int]] = []  # column, slot, pivot
        heap = [(len(rows[k]) * len(columns[k]), k) for k in range(size)]
        heapify(heap)
        while heap:  # Markowitz's rule. A cost that has grown puts its pivot back.
            cost, k = heappop(heap)
            now = len(rows[k]) * len(columns[k])
            if now > cost:
                heappush(heap, (now, k))
                continue
            for j in rows[k]:
                self._upper.append((j, slots[k, j], k))
                columns[j].remove(k)
            for i in columns[k]:
                self._lower.append((i, slots[i, k], k))
                rows[i].remove(k)
                self._steps += [(slot(i, j), slots[i, k], slots[k, j], k) for j in rows[k]]

    def factor(self, matrix: list[Number]) -> None:
        """In place. Then the first entries are the pivots."""
        for entry, left, right, pivot in self._steps:
            matrix[entry] -= matrix[left] * matrix[right] / matrix[pivot]

    def solve(
        self, factors: list[Number], vector: Iterable[Number], *, transposed: bool = False
    ) -> list[Number]:
        """The x with matrix · x = vector, or with x · matrix = vector if `transposed`."""
        forward, backward = (self._upper, self._lower) if transposed else (self._lower, self._upper)
        x = list(vector)
        for other, slot, pivot in forward:
            x[other] -= factors[slot] * x[pivot] / factors[pivot]
        x = [value / pivot for value, pivot in zip(x, factors, strict=False)]
        for other, slot, pivot in reversed(backward):
            x[pivot] -= factors[slot] * x[other] / factors[pivot]
        return x
