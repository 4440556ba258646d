"""Affine maps between exponents → the cells and edges of a table, as flat arrays.

A table has a cell for each vector of exponents up to some *degree*, which is their sum. Cells are
numbered by degree first, so a small table is the beginning of a large one. Within one degree, the
number grows when a unit moves to a later exponent. Many tables have the same maps, as each species
has the same rules: they share one *grid*.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import comb
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Form = tuple[int, ...]  # a coefficient for each variable, and then a constant
_FAR = 2**31 - 1  # the number of a cell that is past the end of any table


class Stencil(NamedTuple):
    """One edge for each vector of whole variables. It goes from one cell to two others."""

    variables: int
    cell: tuple[Form, ...]  # Its degree is the sum of the variables, plus its constants.
    left: tuple[Form, ...] = ()
    right: tuple[Form, ...] = ()


class Grid(NamedTuple):
    """The edges of cell i are from `starts[i]` to `starts[i + 1]`: a stencil, and two cells."""

    degree: int
    starts: NDArray[np.int32]
    edges: NDArray[np.int32]


def cell_count(exponents: int, degree: int) -> int:
    return comb(degree + exponents, exponents) if degree >= 0 else 0


def grid(stencils: Sequence[Stencil], degree: int) -> Grid:
    if not stencils:  # the start of a grammar that has no object
        return Grid(degree, np.zeros(2, np.int32), np.zeros((0, 3), np.int32))
    cells, edges = [], []
    for number, stencil in enumerate(stencils):
        points = _points(stencil.variables, degree - sum(form[-1] for form in stencil.cell))
        cells.append(_numbers(stencil.cell, points))
        operands = _numbers(stencil.left, points), _numbers(stencil.right, points)
        edges.append(np.stack([np.full(len(points), number, np.int32), *operands], axis=1))
    owners = np.concatenate(cells)
    sizes = np.bincount(owners + 1, minlength=cell_count(len(stencils[0].cell), degree) + 1)
    order = np.argsort(owners, kind="stable")
    return Grid(degree, sizes.cumsum(dtype=np.int32), np.concatenate(edges)[order])


def _points(variables: int, degree: int) -> NDArray[np.int32]:
    """A row for each vector up to this degree."""
    points = np.zeros((int(degree >= 0), 0), np.int32)
    for _ in range(variables):
        choices = degree + 1 - points.sum(axis=1)
        last = np.arange(choices.sum()) - np.repeat(choices.cumsum() - choices, choices)
        points = np.column_stack([np.repeat(points, choices, axis=0), last.astype(np.int32)])
    return points


def _numbers(forms: Sequence[Form], points: NDArray[np.int32]) -> NDArray[np.int32]:
    """The sum over k of C(s + k - 1, k), where s is the sum of the last k exponents.

    Doubles hold each step exactly, unless the result is far past `_FAR`.
    """
    numbers, suffix = np.zeros(len(points)), np.zeros(len(points))
    for length, form in enumerate(reversed(forms), 1):
        suffix += form[-1]
        for variable, coefficient in enumerate(form[:-1]):
            if coefficient:
                suffix += float(coefficient) * points[:, variable]
        binomial = suffix
        for step in range(1, length):
            binomial = binomial * (suffix + step) / (step + 1)
        numbers += binomial
    return np.minimum(numbers, _FAR).astype(np.int32)
