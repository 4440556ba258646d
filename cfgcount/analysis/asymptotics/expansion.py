"""The leading singular term of every series at the radius ρ, with ε = 1 − z/ρ.

A series that stays finite is (its value) − amplitude · ε^order, and one that does not is amplitude · ε^order
with order < 0. All coefficients are positive, so leading terms never cancel.
"""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from math import gcd
from typing import NamedTuple

from cfgcount.analysis.asymptotics.evaluation import Block, Diverges, Evaluator, Point, dot
from cfgcount.analysis.asymptotics.periods import Periods
from cfgcount.analysis.asymptotics.singularity import Perron, Singularity, perron
from cfgcount.ir.system import Number

_ROUNDS = 12  # of inverse iteration at a gap that is below a tenth of the bits


class Germ(NamedTuple):
    """The term can be as strong at ρ·ω only if ω^d = 1 for some d in `roots`. 0 stands for any ω."""

    order: Fraction
    amplitude: Number
    roots: frozenset[int] = frozenset()

    def times(self, factor: Number) -> Germ:
        return self._replace(amplitude=self.amplitude * factor)


CONSTANT = Germ(Fraction(2), 0)
_SMOOTH = Fraction(1)
_ANYWHERE = frozenset({0})


def _leading(germs: Iterable[Germ]) -> Germ:
    present = [germ for germ in germs if germ.amplitude]
    order = min((germ.order for germ in present), default=CONSTANT.order)
    first = [germ for germ in present if germ.order == order]
    return Germ(
        order,
        sum(germ.amplitude for germ in first),
        frozenset().union(*(germ.roots for germ in first)),
    )


def _common(first: frozenset[int], second: frozenset[int]) -> frozenset[int]:
    return frozenset(gcd(a, b) for a in first for b in second)


def _strongest(germs: list[Germ]) -> tuple[Germ, list[Number]]:
    lead = _leading(germs)
    return lead, [germ.amplitude if germ.order == lead.order else 0 for germ in germs]


class Expansion:
    """Raises Diverges if some block is singular before the candidate. `critical` lists those singular at it."""

    def __init__(self, evaluator: Evaluator, periods: Periods, singularity: Singularity) -> None:
        self._evaluator, self._periods = evaluator, periods
        self._point = point = evaluator.point(singularity.point.z, singularity.point)
        self._slopes = evaluator.scale_slopes(point)
        self.germs = [CONSTANT] * len(point.values)
        self.critical: list[Block] = []
        solved = {singularity.block, *evaluator.equations.below(singularity.block)}
        for block in evaluator.equations.blocks:
            if (
                block not in solved
            ):  # A little lower still, so that rounding leaves Newton's start below.
                block.assign(
                    point.values,
                    [evaluator.convert(y) * 0.999 for y in block.own(singularity.inside.values)],
                )
            block.assign(self.germs, self._block(block, block is singularity.block))

    def _block(self, block: Block, known_critical: bool) -> list[Germ]:
        evaluator, point = self._evaluator, self._point
        if not block.cyclic:
            evaluator.settle(block, point)
            return self._forcing(block, point)
        infinite = {node for node in block.inputs if self.germs[node].order < 0}
        if infinite and (not block.linear or any(infinite & {a, b} for _, a, b in block.products)):
            raise Diverges(block)
        if not (known_critical or block.linear):
            evaluator.settle(block, point, forgiven=evaluator.fraction(0.2))
        vectors = perron(evaluator, block, point, 2)
        if known_critical or abs(vectors.gap) < evaluator.fraction(0.2 if block.linear else 0.1):
            self.critical.append(block)
            vectors = perron(evaluator, block, point, _ROUNDS, vectors)
            return (
                self._pole(block, vectors) if block.linear else self._branch_point(block, vectors)
            )
        if not all(pivot > 0 for pivot in vectors.factors[: len(block.span)]):
            raise Diverges(block)
        evaluator.settle(block, point)
        lead, forcing = _strongest(self._forcing(block, point))
        return [lead._replace(amplitude=a) for a in block.pattern.solve(vectors.factors, forcing)]

    def _forcing(self, block: Block, point: Point) -> list[Germ]:
        """How each right-hand side varies through z and through the blocks below."""
        out, germs, values = [CONSTANT] * len(block.span), self.germs, point.values
        for row, terms in block.sums:
            through_z = Germ(_SMOOTH, sum(self._slopes[m] * values[t] for m, t in terms))
            out[row] = _leading(
                [
                    through_z,
                    *(germs[t].times(point.scales[m]) for m, t in terms if t < block.span.start),
                ]
            )
        for row, a, b in block.products:
            one, other = germs[a], germs[b]
            if max(one.order, other.order) < 0:
                out[row] = Germ(
                    one.order + other.order,
                    one.amplitude * other.amplitude,
                    _common(one.roots, other.roots),
                )
            else:
                out[row] = _leading([one.times(values[b]), other.times(values[a])])
        return out

    def _branch_point(self, block: Block, vectors: Perron) -> list[Germ]:
        """Along the eigenvector the linear term vanishes, so the quadratic one balances the forcing."""
        lead, forcing = _strongest(self._forcing(block, self._point))
        first, right = block.span.start, vectors.right
        curvature = sum(
            vectors.left[row] * right[a - first] * right[b - first]
            for row, a, b in block.products
            if min(a, b) >= first
        )
        amplitude = (dot(vectors.left, forcing) / curvature) ** 0.5
        roots = frozenset({self._periods.of_cycles(block.span)})
        return [Germ(lead.order / 2, amplitude * entry, roots) for entry in right]

    def _pole(self, block: Block, vectors: Perron) -> list[Germ]:
        """y = J·y + b is about right · (left · b) / (left · δJ · right)."""
        point = self._point
        block.assign(point.values, [0] * len(block.span))
        source, entering = _strongest(self._forcing(block, point))
        if source.order > 0:
            source, entering = (
                Germ(Fraction(0), 1, _ANYWHERE),
                block.image(point.scales, point.values),
            )
        changes = [CONSTANT] * len(block.span)
        block.assign(point.values, vectors.right)
        for row, terms in block.sums:
            changes[row] = Germ(
                _SMOOTH, sum(self._slopes[m] * point.values[t] for m, t in terms if t in block.span)
            )
        for row, a, b in block.products:
            changes[row] = self.germs[min(a, b)].times(point.values[max(a, b)])
        lead, change = _strongest(changes)
        amplitude = dot(vectors.left, entering) / dot(vectors.left, change)
        roots = _common(source.roots, frozenset({self._periods.of_cycles(block.span)}))
        return [
            Germ(source.order - lead.order, amplitude * entry, roots) for entry in vectors.right
        ]
