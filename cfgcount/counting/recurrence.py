"""For a small system at a large size: a linear recurrence, derived from its equation.

If P(z, y) = 0 has degree d in y, every derivative of y lies in a space of dimension d over Q(z). So
1, y, y′… have a linear relation, and its coefficient of z^m ties each count to a few earlier ones.
Nothing is guessed.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import accumulate, chain, islice, pairwise, repeat
from operator import mul

from flint import fmpz_poly
from gmpy2 import divexact, mpz

from cfgcount import progress
from cfgcount.counting.annihilator import TooLarge, annihilator
from cfgcount.counting.exact import Tables
from cfgcount.ir.system import Number, System

Vector = list[fmpz_poly]  # polynomials in z: the coefficients of 1, Y, Y²…
_ZERO, _ONE = fmpz_poly([]), fmpz_poly([1])
_FIRST = 24  # counts that tell the factors of a resultant apart
_MAX_START = 400  # counts that may come from the gmpy2 engine, before the recurrence takes over


def _primitive(vector: Vector) -> Vector:
    common = reduce(fmpz_poly.gcd, vector)
    return [entry // common for entry in vector] if common != 0 else vector


class _Relations:
    """Fraction-free elimination, a vector at a time. A row carries the combination it came from."""

    def __init__(self) -> None:
        self._rows: list[tuple[int, Vector]] = []

    def add(self, vector: Vector) -> Vector | None:
        """The coefficients of a relation among all vectors so far, if there is one."""
        size = len(vector)
        row = vector + [_ONE if at == len(self._rows) else _ZERO for at in range(size + 1)]
        for pivot, other in self._rows:
            if row[pivot] != 0:
                row = _primitive(
                    [a * other[pivot] - b * row[pivot] for a, b in zip(row, other, strict=True)]
                )
        for pivot in range(size):
            if row[pivot] != 0:
                self._rows.append((pivot, row))
                return None
        return row[size : size + len(self._rows) + 1]


def _times(first: Vector, second: Vector, monic: Vector) -> Vector:
    """Modulo Y^d + monic[d − 1] · Y^(d−1) + …."""
    degree = len(monic)
    product = [_ZERO] * max(degree, len(first) + len(second) - 1)
    for i, a in enumerate(first):
        for j, b in enumerate(second):
            product[i + j] = product[i + j] + a * b
    while len(product) > degree:
        top = product.pop()
        product[-degree:] = [
            entry - top * c for entry, c in zip(product[-degree:], monic, strict=True)
        ]
    return product


def differential_equation(equation: dict[tuple[int, int], int]) -> Vector:
    """c with c[0] + c[1] · y + c[2] · y′ + … = 0. It works on Y = lead · y, which is monic."""
    in_z, degree = map(max, zip(*equation, strict=True))
    *lower, lead = (
        fmpz_poly([equation.get((i, j), 0) for i in range(in_z + 1)]) for j in range(degree + 1)
    )
    if degree == 1:
        return [lower[0], lead]
    monic = [c * lead ** (degree - 1 - j) for j, c in enumerate(lower)]
    by_y, solver = [j * c for j, c in enumerate([*monic, _ONE])][1:], _Relations()
    # P is irreducible, so ∂P/∂Y is invertible: Y′ · ∂P/∂Y + ∂P/∂z = 0 has a solution.
    for j in range(degree):
        solver.add(_times(by_y, [_ZERO] * j + [_ONE], monic))
    solution = solver.add([c.derivative() for c in monic])
    assert solution
    *slope, below = solution  # Y′ = slope / below

    relations, denominators = _Relations(), [_ONE]
    relations.add([_ONE] + [_ZERO] * (degree - 1))
    vector, denominator = [_ZERO, _ONE] + [_ZERO] * (degree - 2), lead
    while True:
        denominators.append(denominator)
        if relation := relations.add(vector):
            return _primitive(list(map(mul, relation, denominators)))
        through_y = _times([j * entry for j, entry in enumerate(vector)][1:], slope, monic)
        numerators = [
            (entry.derivative() * denominator - entry * denominator.derivative()) * below
            + more * denominator
            for entry, more in zip(vector, through_y, strict=True)
        ]
        *vector, denominator = _primitive([*numerators, denominator * denominator * below])


def _values(polynomial: fmpz_poly, first: int) -> Iterator[int]:
    """At first, first + 1…, by finite differences."""
    column, heads = [int(polynomial(first + k)) for k in range(max(0, polynomial.degree()) + 1)], []
    while column:
        heads.append(column[0])
        column = [b - a for a, b in pairwise(column)]
    values: Iterator[int] = repeat(heads.pop())
    for head in reversed(heads):
        values = accumulate(values, initial=head)
    return values


def _recurrence(differential: Sequence[fmpz_poly]) -> tuple[Vector, int]:
    """q with Σ q[k](n) · y[n − k] = 0, and the n from which that holds with q[0](n) ≠ 0."""
    terms = [
        (i, j, c)
        for i, poly in enumerate(differential[1:])
        for j, c in enumerate(poly.coeffs())
        if c
    ]
    top = max(i - j for i, j, _ in terms)
    steps = [_ZERO] * (top - min(i - j for i, j, _ in terms) + 1)
    # c · z^j · y^(i) gives c · (n − k)(n − k − 1)… · y[n − k] at z^(n − top).
    for i, j, c in terms:
        k = top - (i - j)
        falling = (fmpz_poly([-k - at, 1]) for at in range(i))
        steps[k] = steps[k] + reduce(mul, falling, fmpz_poly([c]))
    roots = [int(root) for root, _ in steps[0].roots()]
    return steps, max(len(steps), differential[0].degree() + top, top, *roots) + 1


def counts(system: System, sizes: range, degree: int) -> list[Number] | None:
    """The root's coefficients of these sizes, or None if its equation is not small."""
    tables = Tables(system).extend(_FIRST)
    try:
        steps, start = _recurrence(differential_equation(annihilator(system, tables.rows, degree)))
    except TooLarge:
        return None
    if start > _MAX_START:
        return None
    first = tables.extend(start).rows[system.root][:start]
    every = chain(first, _unrolled(steps, first, sizes.stop))
    return list(islice(every, sizes.start, sizes.stop))


def _unrolled(steps: Vector, first: list[Number], stop: int) -> Iterator[Number]:
    start, zero = len(first), mpz(0)
    recent = deque(first[::-1][: len(steps) - 1], len(steps) - 1)
    columns = [_values(q, start) for q in (-steps[0], *steps[1:])]
    with progress.task("counting") as report:
        for n, lead, *factors in zip(range(start, stop), *columns, strict=False):
            recent.appendleft(count := divexact(sum(map(mul, recent, factors), zero), lead))
            if not n % 256:
                report((n / stop) ** 2)
            yield count
