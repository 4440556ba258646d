"""The leading singular term of every series at the radius ρ, carried up through the blocks.

With ε = 1 − z/ρ and L = log(1/ε), a series that stays finite is (its value) − amplitude · ε^order.
One that does not is amplitude · ε^order · L^logs, with order ≤ 0. For amplitude · L the value is
the constant term, which an exponential above it needs. All coefficients are positive, so leading
terms never cancel.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from math import gcd
from typing import NamedTuple

import gmpy2

from cfgcount.analysis.asymptotics import groups
from cfgcount.analysis.asymptotics.evaluation import Block, Diverges, Evaluator, dot
from cfgcount.analysis.asymptotics.periods import Periods
from cfgcount.analysis.asymptotics.singularity import Perron, Singularity, perron
from cfgcount.ir.program import Group
from cfgcount.ir.system import Number

_ROUNDS = 12  # of inverse iteration at a gap that is below a tenth of the bits
# The shares of the bits to which two things must agree, to count as equal:
_POLE_TIE = 0.2  # a radius and a pole or logarithm; also the residual of a branch point
_BRANCH_TIE = 0.1  # a radius and a branch point, where the gap is a square root
_ORDER_TIE = 0.45  # two orders; values at a tie have half of the bits
_JUST_BELOW = 0.999  # keeps a start for Newton's method below the solution, after rounding
ESSENTIAL = -math.inf  # the order of the exponential of more than a logarithm


class Germ(NamedTuple):
    """A leading term. It can be as strong at ρ·ω only if ω^d = 1 for some d in `roots`.

    The root 0 stands for any ω.
    """

    order: Fraction | float
    amplitude: Number
    roots: frozenset[int] = frozenset()
    logs: int = 0

    def times(self, factor: Number) -> Germ:
        """The germ of the series times a positive constant."""
        return self._replace(amplitude=self.amplitude * factor)

    @property
    def infinite(self) -> bool:
        """Whether the series has no finite value at ρ."""
        return self.order < 0 or self.logs > 0


CONSTANT = Germ(Fraction(2), 0)
_SMOOTH = Fraction(1)
_ANYWHERE = frozenset({0})


def _common(first: frozenset[int], second: frozenset[int]) -> frozenset[int]:
    return frozenset(gcd(a, b) for a in first for b in second)


class Expansion:
    """The `germs` of all nodes, and the blocks that are `critical` at a candidate singularity.

    Raises Diverges if some block is singular before it.
    """

    def __init__(self, evaluator: Evaluator, periods: Periods, singularity: Singularity) -> None:
        self._evaluator, self._periods = evaluator, periods
        self._point = point = evaluator.point(singularity.point.z, singularity.point)
        self._slopes = evaluator.scale_slopes(point)
        self._order_tie = Fraction(1, 2 ** int(_ORDER_TIE * evaluator.bits))
        self.germs = [CONSTANT] * len(point.values)
        self.critical: list[Block] = []
        solved = {singularity.block, *evaluator.equations.below(singularity.block)}
        for block in evaluator.equations.blocks:
            evaluator.tick()
            if block not in solved:
                inside = block.own(singularity.inside.values)
                block.assign(point.values, [evaluator.convert(y) * _JUST_BELOW for y in inside])
            block.assign(self.germs, self._block(block, block is singularity.block))

    def _leading(self, germs: Iterable[Germ]) -> Germ:
        """The germ of a sum."""
        present = [germ for germ in germs if germ.amplitude]
        if not present:
            return CONSTANT
        order = min(germ.order for germ in present)
        first = [germ for germ in present if self._tied(germ.order, order)]
        logs = max(germ.logs for germ in first)
        first = [germ for germ in first if germ.logs == logs]
        roots = frozenset[int]().union(*(germ.roots for germ in first))
        return Germ(order, sum(germ.amplitude for germ in first), roots, logs)

    def _tied(self, order: Fraction | float, least: Fraction | float) -> bool:
        return order == least or (order < 0 and order - least < self._order_tie)

    def _strongest(self, germs: list[Germ]) -> tuple[Germ, list[Number]]:
        """The germ of their sum, and each one's part of its amplitude."""
        lead = self._leading(germs)
        leading = [self._tied(germ.order, lead.order) and germ.logs == lead.logs for germ in germs]
        return lead, [g.amplitude if leads else 0 for g, leads in zip(germs, leading, strict=True)]

    def _block(self, block: Block, known_critical: bool) -> list[Germ]:
        evaluator, point = self._evaluator, self._point
        if not block.cyclic:
            singular = self._singular_group(block, block.groups[0][1]) if block.groups else None
            if singular:
                return [singular]
            evaluator.settle(block, point)
            return self._forcing(block)
        infinite = {node for node in block.inputs if self.germs[node].infinite}
        if infinite and (not block.linear or any(infinite & {a, b} for _, a, b in block.products)):
            raise Diverges(block)
        if not (known_critical or block.linear):
            evaluator.settle(block, point, forgiven=evaluator.fraction(_POLE_TIE))
        vectors = perron(evaluator, block, point, 2)
        tie = evaluator.fraction(_POLE_TIE if block.linear else _BRANCH_TIE)
        if known_critical or abs(vectors.gap) < tie:
            self.critical.append(block)
            vectors = perron(evaluator, block, point, _ROUNDS, vectors)
            return (self._pole if block.linear else self._branch_point)(block, vectors)
        if not block.contracts(vectors.factors):
            raise Diverges(block)
        if block.linear:  # in one step, since a constant term may have any sign
            block.assign(point.values, [0] * len(block.span))
            block.assign(point.values, block.pattern.solve(vectors.factors, block.image(point)))
        lead, forcing = self._strongest(self._forcing(block))
        return [lead._replace(amplitude=a) for a in block.pattern.solve(vectors.factors, forcing)]

    def _input(self, block: Block, node: int) -> Germ:
        return CONSTANT if node in block.span else self.germs[node]

    def _forcing(self, block: Block) -> list[Germ]:
        """How each right-hand side varies through z and through the blocks below."""
        point, values = self._point, self._point.values
        out = [CONSTANT] * len(block.span)
        for row, terms in block.sums:
            through_z = Germ(_SMOOTH, sum(self._slopes[m] * values[t] for m, t in terms))
            below = [self.germs[t].times(point.scales[m]) for m, t in terms if t < block.span.start]
            out[row] = self._leading([through_z, *below])
        for row, a, b in block.products:
            one, other = self._input(block, a), self._input(block, b)
            if one.infinite and other.infinite:
                roots = _common(one.roots, other.roots)
                amplitude = one.amplitude * other.amplitude
                out[row] = Germ(one.order + other.order, amplitude, roots, one.logs + other.logs)
            else:
                out[row] = self._leading([one.times(values[b]), other.times(values[a])])
        for row, group in block.groups:
            jet = block.jet(point, group)
            through_item = self._input(block, group.item).times(jet.slope)
            out[row] = self._leading([through_item, Germ(_SMOOTH, jet.drift)])
        return out

    def _branch_forcing(self, block: Block, vectors: Perron) -> tuple[Germ, Number]:
        """Along the eigenvector, t solves curvature · t² + gap · t = forcing. Gives those two."""
        lead, forcing = self._strongest(self._forcing(block))
        along = [0] * len(self.germs)
        block.assign(along, vectors.right)
        curvature = dot(vectors.left, block.bend(self._point, None, along, vectors.right)) / 2
        return lead._replace(amplitude=dot(vectors.left, forcing)), curvature

    def _branch_point(self, block: Block, vectors: Perron) -> list[Germ]:
        """The gap is 0, so the quadratic term balances the forcing."""
        forcing, curvature = self._branch_forcing(block, vectors)
        amplitude = (forcing.amplitude / curvature) ** 0.5
        roots = frozenset({self._periods.of_cycles(block.span)})
        return [Germ(forcing.order / 2, amplitude * entry, roots) for entry in vectors.right]

    def _gap_change(self, block: Block, vectors: Perron) -> Germ:
        """left · δJ · right, in a linear block."""
        first, right = block.span.start, vectors.right
        changes = [CONSTANT] * len(block.span)
        for row, terms in block.sums:
            through_z = sum(self._slopes[m] * right[t - first] for m, t in terms if t >= first)
            changes[row] = Germ(_SMOOTH, through_z)
        for row, a, b in block.products:
            changes[row] = self.germs[min(a, b)].times(right[max(a, b) - first])
        lead, change = self._strongest(changes)
        return lead._replace(amplitude=dot(vectors.left, change))

    def _pole(self, block: Block, vectors: Perron) -> list[Germ]:
        """y = J·y + b is about right · (left · b) / (left · δJ · right)."""
        block.assign(self._point.values, [0] * len(block.span))
        source, entering = self._strongest(self._forcing(block))
        if not source.infinite:
            source, entering = Germ(Fraction(0), 1, _ANYWHERE), block.image(self._point)
        change = self._gap_change(block, vectors)
        amplitude = dot(vectors.left, entering) / change.amplitude
        roots = _common(source.roots, frozenset({self._periods.of_cycles(block.span)}))
        order = source.order - change.order
        return [Germ(order, amplitude * entry, roots, source.logs) for entry in vectors.right]

    def _singular_group(self, block: Block, group: Group) -> Germ | None:
        """The germ of a group outside all recursion, if that is infinite."""
        item = self.germs[group.item]
        if groups.is_logarithm(group):
            if item.infinite:
                raise Diverges(block)
            distance = abs(1 - self._point.values[group.item])
            critical = distance < self._evaluator.fraction(_POLE_TIE)
            return self._logarithm(block, group) if critical else None
        if not item.infinite:
            return None
        if group.high is not None:
            amplitude = item.amplitude**group.high * groups.leading_coefficient(group)
            return Germ(item.order * group.high, amplitude, item.roots, item.logs * group.high)
        if (item.order, item.logs) != (0, 1):
            return Germ(ESSENTIAL, 1, item.roots)
        # exp(amplitude · L + constant term); a min only takes off powers of L.
        factor = block.jet(self._point, group._replace(low=0)).value
        return Germ(-self._as_order(item.amplitude), factor, item.roots)

    def _logarithm(self, block: Block, cycle: Group) -> Germ:
        """log 1/(1 − item) is order · L − log(amplitude), in terms of the item's germ."""
        self.critical.append(block)
        item = self.germs[cycle.item]
        symmetric = self._point.jet_at(cycle, self._evaluator.convert(0))
        if symmetric is None:
            raise Diverges(block)
        too_short = gmpy2.fsum(1 / gmpy2.mpfr(j) for j in range(1, cycle.low))
        block.assign(self._point.values, [symmetric.value - too_short - gmpy2.log(item.amplitude)])
        roots = frozenset({self._periods.of_sizes(cycle.item)})
        return Germ(Fraction(0), gmpy2.mpfr(gmpy2.mpq(item.order)), roots, logs=1)

    def _as_order(self, value: Number) -> Fraction:
        """A simple fraction if the value is one to within its error, which chance cannot do."""
        if not gmpy2.is_finite(value):
            raise OverflowError
        found = Fraction(*map(int, value.as_integer_ratio()))
        simple = found.limit_denominator(2 ** int(_ORDER_TIE * self._evaluator.bits / 3))
        return simple if simple and abs(simple - found) < self._order_tie else found

    def nearest_rival(self) -> tuple[Number, Block] | None:
        """The block that is closest to being critical, and its distance as a share of ρ.

        That is the |ε| at which the leading terms would close its gap: a fair estimate if small.
        """
        found = []
        for block in self._evaluator.equations.blocks:
            self._evaluator.tick()
            distance = None if block in self.critical else self._distance(block)
            if distance is not None and gmpy2.is_finite(distance):
                found.append((distance, block))
        return min(found, key=lambda pair: pair[0], default=None)

    def _distance(self, block: Block) -> Number | None:
        if not block.cyclic:
            if not any(groups.is_logarithm(group) for _, group in block.groups):
                return None
            item = block.groups[0][1].item
            room, change = 1 - self._point.values[item], self.germs[item]
        else:
            vectors = perron(self._evaluator, block, self._point, _ROUNDS)
            room = vectors.gap * dot(vectors.left, vectors.right)
            if block.linear:
                change = self._gap_change(block, vectors)
            else:
                change, curvature = self._branch_forcing(block, vectors)
                room = gmpy2.square(room) / (4 * curvature)
        return abs(room / change.amplitude) ** float(1 / change.order) if change.amplitude else None
