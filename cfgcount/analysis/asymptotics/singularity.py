"""The radius of convergence: the least z at which the Jacobian of some block has the eigenvalue 1.

Bisection finds the block that fails first. Newton's method on its equations and that eigenvalue then gives z.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

from cfgcount.analysis.asymptotics.evaluation import Block, Diverges, Evaluator, Point, dot
from cfgcount.counting import bounds
from cfgcount.ir.system import Number, System

_FIRST_WIDTH = (
    2**-7
)  # of the bracket, relative; about the error of `first_guess` on a tree-like class
_NEWTON_STEPS = 24
_PROBE = 40


class Singularity(NamedTuple):
    block: Block
    point: Point  # Only the block and those below it have their values at this z.
    inside: Point  # a point at a slightly smaller z, for all blocks


class Perron(NamedTuple):
    gap: Number  # 1 less the spectral radius of J
    left: list[Number]
    right: list[Number]
    factors: list[Number]


def perron(
    evaluator: Evaluator, block: Block, point: Point, rounds: int, start: Perron | None = None
) -> Perron:
    """Inverse iteration: each round gains as many bits as the gap is small."""
    lift = evaluator.noise  # keeps a pivot from being exactly 0
    factors, ones = block.factors(point, lift), [evaluator.convert(1)] * len(block.span)
    left, right = (start.left, start.right) if start else (ones, ones)
    for _ in range(rounds):
        grown = block.pattern.solve(factors, right)
        left = _normal(block.pattern.solve_transposed(factors, left))
        gap, right = dot(left, right) / dot(left, grown) - lift, _normal(grown)
    return Perron(gap, left, right, factors)


def _normal(vector: list[Number]) -> list[Number]:
    largest = max(vector, key=abs)
    return [entry / largest for entry in vector]


def first_guess(system: System) -> float:
    """The binary logarithm of the radius, from a few counts."""
    table = bounds.bounds(system, _PROBE)
    logarithms = [(n, table.log2(system.root, n)) for n in range(_PROBE - 8, _PROBE + 1)]
    known = [(n, value + 1.5 * math.log2(n)) for n, value in logarithms if math.isfinite(value)]
    # Rounded, so that the engines, whose floats differ in their last bits, go on from the same guess.
    return (
        round((known[0][1] - known[-1][1]) / (known[-1][0] - known[0][0]), 4) if known[1:] else 0.0
    )


def candidates(
    evaluator: Evaluator, guess: float, tick: Callable[[], None]
) -> Iterator[Singularity]:
    """Singularities from ever narrower brackets. The caller takes the first at which no other block fails."""
    z, factor = (
        evaluator.convert(2) ** guess * (1 - _FIRST_WIDTH / 2),
        evaluator.convert(1 + _FIRST_WIDTH),
    )
    inside: Point | None = None
    outside: tuple[Number, Block] | None = None
    width = evaluator.convert(1.01 * _FIRST_WIDTH)
    while width > evaluator.noise and 0 < z < math.inf:
        tick()
        try:
            inside = evaluator.at(z, inside)
        except Diverges as failure:
            outside = z, failure.block
        if inside is None or outside is None:
            z, factor = z / factor if inside is None else z * factor, factor * factor
            continue
        if outside[0] / inside.z - 1 < width:
            with suppress(Diverges, ZeroDivisionError, OverflowError):
                found = refine(evaluator, Singularity(outside[1], inside, inside))
                if (
                    inside.z * (1 - evaluator.fraction(0.6))
                    <= found.point.z
                    <= outside[0] * (1 + evaluator.fraction(0.6))
                ):
                    yield found
            width /= 8
        z = inside.z * (outside[0] / inside.z) ** 0.5


def refine(evaluator: Evaluator, start: Singularity) -> Singularity:
    """Raises Diverges unless it reaches a positive solution with a positive eigenvector."""
    block, convert = start.block, evaluator.convert
    below = evaluator.equations.below(block)
    point = Point(convert(start.point.z), [], list(map(convert, start.point.values)))
    vectors, moved = None, math.inf
    for _ in range(_NEWTON_STEPS):
        point = evaluator.at(point.z, point, below)
        vectors = perron(evaluator, block, point, 1 if vectors else 3, vectors)
        if moved < evaluator.fraction(0.6):
            if min(vectors.right) < -evaluator.fraction(0.5) or not (
                block.linear or min(block.own(point.values)) > 0
            ):
                break
            return start._replace(point=point)
        moved = _step(evaluator, block, below, point, vectors)
        if not moved < 1:
            break
    raise Diverges(block)


def _step(
    evaluator: Evaluator, block: Block, below: list[Block], point: Point, vectors: Perron
) -> Number:
    """One Newton step, in place. Returns its relative size.

    If z grows by the share t, the values change by fixed + t · slopes, and the gap falls by left · dJ · right.
    At a pole the block's own values do not enter J.
    """
    scales, slopes = evaluator.scale_slopes(point), evaluator.slopes(point, below)
    fixed, own = [0] * len(slopes), block.own(point.values)
    if not block.linear:
        residual = [
            new - old for new, old in zip(block.image(point.scales, point.values), own, strict=True)
        ]
        block.assign(fixed, block.pattern.solve(vectors.factors, residual))
        block.assign(
            slopes, block.pattern.solve(vectors.factors, block.change(point, scales, slopes))
        )
    along = Point(
        point.z, [0] * len(scales), [0] * len(slopes)
    )  # Φ is quadratic, so this gives dJ · right.
    block.assign(along.values, vectors.right)
    fall = dot(vectors.left, block.change(along, along.scales, fixed))
    rate = dot(vectors.left, block.change(along, scales, slopes))
    share = (vectors.gap * dot(vectors.left, vectors.right) - fall) / rate
    point.z *= 1 + share
    before, point.values = (
        point.values,
        [y + a + share * b for y, a, b in zip(point.values, fixed, slopes, strict=True)],
    )
    return max([abs(share), *(abs(point.values[i] / before[i] - 1) for i in block.span)])
