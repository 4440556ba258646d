"""The values of a system's series at a real z, by Newton's method, block by block."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from operator import mul

from cfgcount.analysis.asymptotics.elimination import Pattern
from cfgcount.ir.system import ONE, Number, Product, Sum, System, operands


class Diverges(Exception):
    """z is past the radius of convergence of this block."""

    def __init__(self, block: Block) -> None:
        self.block = block


@dataclass
class Point:
    z: Number
    scales: list[Number]  # coefficient · z^shift, for each of `BlockSystem.monomials`
    values: list[Number]


class Block:
    """y = Φ(y) for the nodes in `span`, with J the Jacobian of Φ. Vectors are indexed within the span."""

    def __init__(
        self, system: System, span: range, monomials: dict[tuple[Number, int], int]
    ) -> None:
        self.span, first = span, span.start
        self.sums: list[
            tuple[int, list[tuple[int, int]]]
        ] = []  # the row, and (monomial, node) for each term
        self.products: list[tuple[int, int, int]] = []
        for row, node in enumerate(system.nodes[first : span.stop]):
            if isinstance(node, Product):
                self.products.append((row, *node))
            elif isinstance(node, Sum):
                self.sums.append(
                    (
                        row,
                        [
                            (monomials.setdefault((c, s), len(monomials)), t)
                            for c, s, t in node.terms
                        ],
                    )
                )
        by_scale = [(row, t - first, m) for row, terms in self.sums for m, t in terms if t >= first]
        by_value = [
            (row, x - first, y)
            for row, a, b in self.products
            for x, y in ((a, b), (b, a))
            if x >= first
        ]
        self.cyclic = bool(by_scale or by_value)
        self.linear = not any(min(a, b) >= first for _, a, b in self.products)
        self.inputs = {t for index in span for t in operands(system.nodes[index]) if t < first}
        if self.cyclic:
            self.pattern = Pattern(len(span), [entry[:2] for entry in by_scale + by_value])
            self._by_scale = [(self.pattern.slots[i, j], m) for i, j, m in by_scale]
            self._by_value = [(self.pattern.slots[i, j], y) for i, j, y in by_value]

    def image(self, scales: list[Number], values: list[Number]) -> list[Number]:
        out: list[Number] = [0] * len(self.span)
        for row, terms in self.sums:
            total = 0
            for monomial, target in terms:
                total += scales[monomial] * values[target]
            out[row] = total
        for row, a, b in self.products:
            out[row] = values[a] * values[b]
        return out

    def change(self, point: Point, scales: list[Number], values: list[Number]) -> list[Number]:
        """The differential of Φ at the point, along these changes of the scales and of the values."""
        out: list[Number] = [0] * len(self.span)
        for row, terms in self.sums:
            out[row] = sum(
                [scales[m] * point.values[t] + point.scales[m] * values[t] for m, t in terms]
            )
        for row, a, b in self.products:
            out[row] = values[a] * point.values[b] + point.values[a] * values[b]
        return out

    def factors(self, point: Point, lift: Number = 0) -> list[Number]:
        """Of (1 + lift) · I − J."""
        matrix = [1 + lift] * len(self.span) + [0] * (len(self.pattern.slots) - len(self.span))
        for slot, monomial in self._by_scale:
            matrix[slot] -= point.scales[monomial]
        for slot, cofactor in self._by_value:
            matrix[slot] -= point.values[cofactor]
        self.pattern.factor(matrix)
        return matrix

    def own(self, values: list[Number]) -> list[Number]:
        return values[self.span.start : self.span.stop]

    def assign(self, values: list[Number], own: Iterable[Number]) -> None:
        values[self.span.start : self.span.stop] = own


def dot(a: Iterable[Number], b: Iterable[Number]) -> Number:
    return sum(map(mul, a, b))


class BlockSystem:
    def __init__(self, system: System) -> None:
        self.system = system
        self.monomials: dict[tuple[Number, int], int] = {}
        self.blocks = [Block(system, span, self.monomials) for span in system.blocks[1:]]

    def below(self, top: Block) -> list[Block]:
        """The blocks that this one depends on, in order."""
        needed, found = set(top.inputs), []
        for block in reversed(self.blocks):
            if not needed.isdisjoint(block.span):
                needed |= block.inputs
                found.append(block)
        return found[::-1]


class Evaluator:
    """Works in the numbers that `convert` makes, which have so many bits."""

    def __init__(
        self, equations: BlockSystem, convert: Callable[[Number], Number], bits: int
    ) -> None:
        self.equations, self.convert, self.bits = equations, convert, bits
        self._coefficients = [
            (convert(coefficient), shift) for coefficient, shift in equations.monomials
        ]
        self.noise = self.fraction(1) * 2**10

    def fraction(self, share: float) -> Number:
        """An error that spoils all but this share of the bits."""
        return self.convert(2) ** -int(share * self.bits)

    def point(self, z: Number, start: Point | None) -> Point:
        values = (
            list(start.values) if start else [self.convert(0)] * len(self.equations.system.nodes)
        )
        values[ONE] = self.convert(1)
        return Point(
            z, [coefficient * z**shift for coefficient, shift in self._coefficients], values
        )

    def scale_slopes(self, point: Point) -> list[Number]:
        """z · d/dz of each scale."""
        return [
            scale * shift
            for scale, (_, shift) in zip(point.scales, self._coefficients, strict=True)
        ]

    def settle(self, block: Block, point: Point, forgiven: Number = 0) -> None:
        """From below, Newton's method rises to the least solution, and meets a pivot ≤ 0 if there is none.

        That is no failure if the relative residual is by then within `forgiven`.
        """
        for _ in range(4 * self.bits + len(block.span)):
            image, own = block.image(point.scales, point.values), block.own(point.values)
            if not block.cyclic:
                block.assign(point.values, image)
                return
            if _near(image, own, self.noise):
                return
            try:
                factors = block.factors(point)
            except ZeroDivisionError:
                break
            if not all(pivot > 0 for pivot in factors[: len(own)]):
                if _near(image, own, forgiven):
                    return
                break
            step = block.pattern.solve(
                factors, [new - old for new, old in zip(image, own, strict=True)]
            )
            block.assign(point.values, [old + more for old, more in zip(own, step, strict=True)])
        raise Diverges(block)

    def at(self, z: Number, start: Point | None, blocks: Iterable[Block] | None = None) -> Point:
        """`start` is a point at a smaller z, or very near this one."""
        point = self.point(z, start)
        for block in self.equations.blocks if blocks is None else blocks:
            self.settle(block, point)
        return point

    def slopes(self, point: Point, blocks: Iterable[Block]) -> list[Number]:
        """z · d/dz of the values in these blocks, and 0 elsewhere."""
        scales, found = self.scale_slopes(point), [self.convert(0)] * len(point.values)
        for block in blocks:
            forcing = block.change(point, scales, found)
            block.assign(
                found,
                block.pattern.solve(block.factors(point), forcing) if block.cyclic else forcing,
            )
        return found


def _near(new: list[Number], old: list[Number], tolerance: Number) -> bool:
    return all(abs(a - b) <= tolerance * b for a, b in zip(new, old, strict=True))
