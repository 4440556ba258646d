"""The radius of convergence: the least z at which some block is critical.

A cyclic block is critical where its Jacobian has the eigenvalue 1, and a Cycle without a max where
its item has the value 1. Bisection finds the block that fails first. Newton's method on its
equations and that condition then gives z.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from cfgcount.analysis.asymptotics.evaluation import Block, Diverges, Evaluator, Valuation, dot
from cfgcount.ir.system import Number

GUESS_SIZE = 40  # The counts up to here give the first guess.
_GUESS_SPAN = 8  # of the last sizes, between which the slope is taken
_FIRST_WIDTH = 2**-7  # of the bracket, relative; about the error of `first_guess` on trees
_NEWTON_STEPS = 24
_CONVERGED = 0.6  # After a step that leaves this share of the bits alone, Newton's method is done.
_MAX_WIDENINGS = 30  # Each squares the factor, so these span every z that mpfr holds.


class Singularity(NamedTuple):
    """Where a block is critical."""

    block: Block
    point: Valuation  # Only the block and those below it have their values at this z.
    inside: Valuation  # a point at a slightly smaller z, for all blocks


class Perron(NamedTuple):
    """The leading eigenvectors of a block's Jacobian J, and the factors of I − J."""

    gap: Number  # 1 less the spectral radius of J
    left: list[Number]
    right: list[Number]
    factors: list[Number]


def perron(
    evaluator: Evaluator, block: Block, point: Valuation, rounds: int, start: Perron | None = None
) -> Perron:
    """Inverse iteration: each round gains as many bits as the gap is small."""
    lift = evaluator.noise  # keeps a pivot from being exactly 0
    factors = block.factors(point, lift)
    ones = [evaluator.convert(1)] * len(block.span)
    left, right = (start.left, start.right) if start else (ones, ones)
    for _ in range(rounds):
        grown = block.pattern.solve(factors, right)
        left = _normal(block.pattern.solve(factors, left, transposed=True))
        gap = dot(left, right) / dot(left, grown) - lift
        right = _normal(grown)
    return Perron(gap, left, right, factors)


def _normal(vector: list[Number]) -> list[Number]:
    largest = max(vector, key=abs)
    return [entry / largest for entry in vector]


def first_guess(log2_counts: Sequence[float]) -> float:
    """The binary logarithm of the radius, were the class one of trees."""
    sizes = range(len(log2_counts))[-1 - _GUESS_SPAN :]
    known = [(n, log2_counts[n] + 1.5 * math.log2(n)) for n in sizes]
    known = [(n, value) for n, value in known if math.isfinite(value)]
    if len(known) < 2:
        return 0.0
    # Rounded, so that the engines, whose floats differ in their last bits, make the same guess.
    return round((known[0][1] - known[-1][1]) / (known[-1][0] - known[0][0]), 4)


def candidates(evaluator: Evaluator, guess: float) -> Iterator[Singularity]:
    """Singularities from ever narrower brackets. The right one is the first where no block fails.

    There are none if all series converge at the evaluator's limit.
    """
    bracket = _bracket(evaluator, guess)
    if bracket is None:
        return
    inside, outside, failing = bracket
    width = evaluator.convert(1.01 * _FIRST_WIDTH)
    margin = evaluator.fraction(_CONVERGED)
    while width > evaluator.noise:
        evaluator.tick()
        if outside / inside.z - 1 < width:
            with suppress(Diverges, ZeroDivisionError, OverflowError):
                found = refine(evaluator, Singularity(failing, inside, inside))
                if inside.z * (1 - margin) <= found.point.z <= outside * (1 + margin):
                    yield found
            width /= 8
        z = inside.z * (outside / inside.z) ** 0.5
        try:
            inside = evaluator.at(z, inside)
        except Diverges as failure:
            outside, failing = z, failure.block


def _bracket(evaluator: Evaluator, guess: float) -> tuple[Valuation, Number, Block] | None:
    """A point inside the radius, a z outside it, and the block that fails there."""
    limit = math.inf if evaluator.limit is None else evaluator.limit
    z = min(limit, evaluator.convert(2) ** guess * (1 - _FIRST_WIDTH / 2))
    factor = evaluator.convert(1 + _FIRST_WIDTH)
    inside: Valuation | None = None
    outside: tuple[Number, Block] | None = None
    for _ in range(_MAX_WIDENINGS):
        evaluator.tick()
        try:
            inside = evaluator.at(z, inside)
        except Diverges as failure:
            outside = z, failure.block
        if inside and outside:
            return inside, *outside
        if inside and z == limit:
            break
        z = min(limit, z * factor) if inside else z / factor
        factor *= factor
        if not 0 < z < math.inf:
            break
    return None


def refine(evaluator: Evaluator, start: Singularity) -> Singularity:
    """Raises Diverges unless it reaches a positive solution with a positive eigenvector."""
    block, point = start.block, start.point
    below = evaluator.equations.below(block)
    z = evaluator.convert(point.z)
    vectors, moved = None, math.inf
    for _ in range(_NEWTON_STEPS):
        evaluator.tick()
        point = evaluator.at(z, point, below)
        if block.cyclic:
            vectors = perron(evaluator, block, point, 1 if vectors else 3, vectors)
        if moved < evaluator.fraction(_CONVERGED):
            if vectors and not _positive(evaluator, block, point, vectors):
                break
            return start._replace(point=point)
        if vectors:
            moved = _step(evaluator, block, below, point, vectors)
        else:
            moved = _step_to_logarithm(evaluator, block, below, point)
        if not moved < 1:
            break
        z = point.z
    raise Diverges(block)


def _positive(evaluator: Evaluator, block: Block, point: Valuation, vectors: Perron) -> bool:
    if min(vectors.right) < -evaluator.fraction(0.5):
        return False
    return block.linear or min(block.own(point.values)) > 0


def _step(
    evaluator: Evaluator, block: Block, below: list[Block], point: Valuation, vectors: Perron
) -> Number:
    """One Newton step, in place. Returns its relative size.

    If z grows by the share t, the values change by fixed + t · slopes, and the gap falls by
    left · dJ · right. At a pole the block's own values do not enter J.
    """
    scales, slopes = evaluator.scale_slopes(point), evaluator.slopes(point, below)
    before = point.values
    fixed = [0] * len(slopes)
    if not block.linear:
        pairs = zip(block.image(point), block.own(before), strict=True)
        residual = [new - old for new, old in pairs]
        block.assign(fixed, block.pattern.solve(vectors.factors, residual))
        forcing = block.change(point, scales, slopes)
        block.assign(slopes, block.pattern.solve(vectors.factors, forcing))
    fall = dot(vectors.left, block.bend(point, None, fixed, vectors.right))
    rate = dot(vectors.left, block.bend(point, scales, slopes, vectors.right))
    share = (vectors.gap * dot(vectors.left, vectors.right) - fall) / rate
    point.z *= 1 + share
    point.values = [y + a + share * b for y, a, b in zip(before, fixed, slopes, strict=True)]
    return max([abs(share), *(abs(point.values[i] / before[i] - 1) for i in block.span)])


def _step_to_logarithm(
    evaluator: Evaluator, block: Block, below: list[Block], point: Valuation
) -> Number:
    """The same for a Cycle outside all recursion, toward the z at which its item is 1."""
    ((_, cycle),) = block.groups
    share = (1 - point.values[cycle.item]) / evaluator.slopes(point, below)[cycle.item]
    point.z *= 1 + share
    return abs(share)
