"""The values of a system's series at a real z, by Newton's method, block by block.

The system has sums, products and groups. An unlabelled group also needs the values of its item at
the deeper levels of levels.py, which are solved first.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from operator import mul
from typing import TypeVar

import gmpy2

from cfgcount.analysis.asymptotics import groups
from cfgcount.analysis.asymptotics.elimination import Pattern
from cfgcount.analysis.asymptotics.groups import Jet
from cfgcount.analysis.asymptotics.levels import Levels
from cfgcount.analysis.asymptotics.masses import Mass
from cfgcount.errors import Error
from cfgcount.ir.program import Group
from cfgcount.ir.system import ONE, Number, Product, Sum, System, operands

_NOISE_ULPS = 2**10  # the rounding error that we allow a long sum
_SUBTRACTED_SHARE = 0.75  # of the bits, that we ask of a block with a PSet
_FAST_STEPS = 20  # of Newton's method; each doubles the bits, if the block is far from critical
_MAX_LEVEL_NODES = 5 * 10**6  # over all levels: a gigabyte, and a minute for each z

T = TypeVar("T")


class Diverges(Exception):
    """z is past the radius of convergence of this block."""

    def __init__(self, block: Block) -> None:
        self.block = block


@dataclass
class Valuation:
    """The series of one level at one z."""

    z: Number
    scales: list[Number]  # coefficient · z^shift, for each of `BlockSystem.monomials`
    values: list[Number]
    level: int = 1
    deeper: dict[int, Valuation] = field(default_factory=dict)  # by level, from 2 on
    slopes: list[Number] = field(default_factory=list)  # z · d/dz of the values, from level 2 on
    jets: dict[Group, tuple[Number, Jet]] = field(default_factory=dict)  # each with its argument

    def multiples(self, group: Group) -> list[Valuation]:
        """The levels that hold the group's power sums p_2, p_3…, as far as they matter."""
        found: list[Valuation] = []
        while len(found) + 1 != group.high and (len(found) + 2) * self.level in self.deeper:
            found.append(self.deeper[(len(found) + 2) * self.level])
        return found

    def jet_at(self, group: Group, a: Number) -> Jet | None:
        """The group's function at any value of its item."""
        levels = self.multiples(group)
        powers = [level.values[group.item] for level in levels]
        return groups.jet(group, a, powers, [level.slopes[group.item] for level in levels])


class Block:
    """y = Φ(y) for the nodes in `span`; J is the Jacobian of Φ. A row is an index in the span.

    A *tangent* to a point is a change of its values, with or without a change of z. The latter is
    given as the change of the scales for dz = z, or as None.
    """

    def __init__(
        self, system: System, span: range, monomials: dict[tuple[Number, int], int]
    ) -> None:
        self.span = span
        first = span.start
        self.sums: list[tuple[int, list[tuple[int, int]]]] = []  # row, (monomial, node) terms
        self.products: list[tuple[int, int, int]] = []  # row, and two nodes
        self.groups: list[tuple[int, Group]] = []
        for row, node in enumerate(system.nodes[first : span.stop]):
            if isinstance(node, Product):
                self.products.append((row, *node))
            elif isinstance(node, Sum):
                terms = [
                    (monomials.setdefault((c, s), len(monomials)), t) for c, s, t in node.terms
                ]
                self.sums.append((row, terms))
            else:
                assert isinstance(node, Group)
                self.groups.append((row, node))
        by_scale = [(row, t - first, m) for row, terms in self.sums for m, t in terms if t >= first]
        by_value = [
            (row, x - first, y)
            for row, a, b in self.products
            for x, y in ((a, b), (b, a))
            if x >= first
        ]
        by_slope = [(row, g.item - first, g) for row, g in self.groups if g.item >= first]
        self.cyclic = bool(by_scale or by_value or by_slope)
        self.linear = not by_slope and not any(min(a, b) >= first for _, a, b in self.products)
        self.subtracts = any(group.constructor == "PSet" for _, group in self.groups)
        self.inputs = {t for index in span for t in operands(system.nodes[index]) if t < first}
        if self.cyclic:
            entries = [entry[:2] for entry in (*by_scale, *by_value, *by_slope)]
            self.pattern = Pattern(len(span), entries)
            self._by_scale = [(self.pattern.slots[i, j], m) for i, j, m in by_scale]
            self._by_value = [(self.pattern.slots[i, j], y) for i, j, y in by_value]
            self._by_slope = [(self.pattern.slots[i, j], group) for i, j, group in by_slope]

    def jet(self, point: Valuation, group: Group) -> Jet:
        """Of one of the block's groups. Raises Diverges."""
        a = point.values[group.item]
        if group not in point.jets or point.jets[group][0] != a:
            found = point.jet_at(group, a)
            if found is None:
                raise Diverges(self)
            point.jets[group] = a, found
        return point.jets[group][1]

    def image(self, point: Valuation) -> list[Number]:
        """Φ(y)."""
        scales, values = point.scales, point.values
        out: list[Number] = [0] * len(self.span)
        for row, terms in self.sums:
            total = 0
            for monomial, target in terms:
                total += scales[monomial] * values[target]
            out[row] = total
        for row, a, b in self.products:
            out[row] = values[a] * values[b]
        for row, group in self.groups:
            out[row] = self.jet(point, group).value
        return out

    def change(self, point: Valuation, scales: list[Number], values: list[Number]) -> list[Number]:
        """The differential of Φ along a tangent that moves z."""
        out: list[Number] = [0] * len(self.span)
        for row, terms in self.sums:
            out[row] = sum(
                [scales[m] * point.values[t] + point.scales[m] * values[t] for m, t in terms]
            )
        for row, a, b in self.products:
            out[row] = values[a] * point.values[b] + point.values[a] * values[b]
        for row, group in self.groups:
            jet = self.jet(point, group)
            out[row] = jet.slope * values[group.item] + jet.drift
        return out

    def bend(
        self,
        point: Valuation,
        scales: list[Number] | None,
        values: list[Number],
        vector: list[Number],
    ) -> list[Number]:
        """dJ · vector, along a tangent. The block must be cyclic."""
        first = self.span.start
        out: list[Number] = [0] * len(self.span)
        if scales is not None:
            for row, terms in self.sums:
                out[row] = sum([scales[m] * vector[t - first] for m, t in terms if t >= first])
        for row, a, b in self.products:
            pairs = ((a, b), (b, a))
            out[row] = sum([vector[x - first] * values[y] for x, y in pairs if x >= first])
        for row, group in self.groups:
            jet = self.jet(point, group)
            drift = 0 if scales is None else jet.slope_drift
            out[row] = (jet.curvature * values[group.item] + drift) * vector[group.item - first]
        return out

    def factors(self, point: Valuation, lift: Number = 0) -> list[Number]:
        """Of (1 + lift) · I − J."""
        matrix = [1 + lift] * len(self.span) + [0] * (len(self.pattern.slots) - len(self.span))
        for slot, monomial in self._by_scale:
            matrix[slot] -= point.scales[monomial]
        for slot, cofactor in self._by_value:
            matrix[slot] -= point.values[cofactor]
        for slot, group in self._by_slope:
            matrix[slot] -= self.jet(point, group).slope
        self.pattern.factor(matrix)
        return matrix

    def contracts(self, factors: list[Number]) -> bool:
        """Whether J has a spectral radius below 1, which shows in the pivots."""
        return all(pivot > 0 for pivot in factors[: len(self.span)])

    def own(self, values: list[Number]) -> list[Number]:
        """The block's part of a list over all nodes."""
        return values[self.span.start : self.span.stop]

    def assign(self, values: list[T], own: Iterable[T]) -> None:
        """Sets the block's part of a list over all nodes."""
        values[self.span.start : self.span.stop] = own


def dot(a: Iterable[Number], b: Iterable[Number]) -> Number:
    """The scalar product."""
    return sum(map(mul, a, b))


class BlockSystem:
    """A System, laid out for Newton's method. A coefficient is a Mass, or so many copies."""

    def __init__(self, system: System, labelled: bool) -> None:
        self.system = system
        self.monomials: dict[tuple[Number, int], int] = {}
        self.blocks = [Block(system, span, self.monomials) for span in system.blocks[1:]]
        self.groups = [group for block in self.blocks for _, group in block.groups]
        self.levels = Levels(system) if self.groups and not labelled else None

    def below(self, top: Block) -> list[Block]:
        """The blocks that this one depends on, in order."""
        needed, found = set(top.inputs), []
        for block in reversed(self.blocks):
            if not needed.isdisjoint(block.span):
                needed |= block.inputs
                found.append(block)
        return found[::-1]


class Evaluator:
    """Works in the numbers that `convert` makes, which have so many bits.

    `tick` is called now and then. `limit` is the largest z that it can take, or None.
    """

    def __init__(
        self,
        equations: BlockSystem,
        convert: Callable[[Number], Number],
        bits: int,
        tick: Callable[[], None] = lambda: None,
    ) -> None:
        self.equations, self.convert, self.bits, self.tick = equations, convert, bits, tick
        masses = [(c if isinstance(c, Mass) else Mass(c), s) for c, s in equations.monomials]
        self._monomials = [(convert(c.copies), convert(c.weight), shift) for c, shift in masses]
        self.noise = self.fraction(1) * _NOISE_ULPS
        levels = equations.levels
        self.limit = convert(2) ** levels.log_limit if levels else None
        self._dilated = [b for b in equations.blocks if levels and b.span.start in levels.nodes]

    def fraction(self, share: float) -> Number:
        """An error that spoils all but this share of the bits."""
        return self.convert(2) ** -int(share * self.bits)

    def point(self, z: Number, start: Valuation | None) -> Valuation:
        """Solves the deeper levels, and leaves the first as in `start`. Raises Diverges."""
        point = self._unsolved(z, 1, start)
        levels = self.equations.levels
        needed = levels.needed(levels.depth(z, self.bits)) if levels else []
        if len(needed) * len(point.values) > _MAX_LEVEL_NODES:
            raise Error("the sets and cycles of this spec are too many to evaluate so precisely")
        for k in needed:
            self.tick()
            level = self._unsolved(z, k, start.deeper.get(k) if start else None)
            level.deeper = point.deeper
            for block in self._dilated:
                self.settle(block, level)
            level.slopes = self.slopes(level, self._dilated)
            point.deeper[k] = level
        return point

    def _unsolved(self, z: Number, k: int, start: Valuation | None) -> Valuation:
        if start:
            values = list(map(self.convert, start.values))
        else:
            values = [self.convert(0)] * len(self.equations.system.nodes)
        values[ONE] = self.convert(1)
        scales = [copies * (weight * z**shift) ** k for copies, weight, shift in self._monomials]
        return Valuation(z, scales, values, k)

    def scale_slopes(self, point: Valuation) -> list[Number]:
        """z · d/dz of each scale."""
        pairs = zip(point.scales, self._monomials, strict=True)
        return [scale * (shift * point.level) for scale, (_, _, shift) in pairs]

    def settle(self, block: Block, point: Valuation, forgiven: Number = 0) -> None:
        """Solves a block in place, or raises Diverges.

        From below, Newton's method rises to the least solution, and meets a pivot ≤ 0 if there is
        none. That is no failure if the relative residual is by then within `forgiven`.
        """
        if not block.cyclic:
            block.assign(point.values, block.image(point))
            return
        # What a PSet subtracts can leave only noise at a deep level. Those are far from critical,
        # so their steps converge fast, and there the noise is too small to matter.
        noisy = block.subtracts and point.level > 1
        tolerance = self.fraction(_SUBTRACTED_SHARE) if block.subtracts else self.noise
        for steps in range(4 * self.bits + len(block.span)):
            image, own = block.image(point), block.own(point.values)
            if _near(image, own, tolerance) or (noisy and steps > _FAST_STEPS):
                return
            try:
                factors = block.factors(point)
            except ZeroDivisionError:
                break
            if not block.contracts(factors):
                if _near(image, own, forgiven):
                    return
                break
            if block.linear and not gmpy2.is_finite(sum(image)):
                # An exponential below has overflowed, but that is no singularity of this block.
                block.assign(point.values, [self.convert(math.inf)] * len(own))
                return
            residual = [new - old for new, old in zip(image, own, strict=True)]
            step = block.pattern.solve(factors, residual)
            block.assign(point.values, [old + more for old, more in zip(own, step, strict=True)])
        raise Diverges(block)

    def at(
        self, z: Number, start: Valuation | None, blocks: Iterable[Block] | None = None
    ) -> Valuation:
        """Solves these blocks, or all. `start` is a point at a smaller z, or very near this one."""
        point = self.point(z, start)
        for block in self.equations.blocks if blocks is None else blocks:
            self.settle(block, point)
        return point

    def slopes(self, point: Valuation, blocks: Iterable[Block]) -> list[Number]:
        """z · d/dz of the values in these blocks, and 0 elsewhere."""
        scales = self.scale_slopes(point)
        found = [self.convert(0)] * len(point.values)
        for block in blocks:
            forcing = block.change(point, scales, found)
            if block.cyclic:
                forcing = block.pattern.solve(block.factors(point), forcing)
            block.assign(found, forcing)
        return found


def _near(new: list[Number], old: list[Number], tolerance: Number) -> bool:
    return all(abs(a - b) <= tolerance * b for a, b in zip(new, old, strict=True))
