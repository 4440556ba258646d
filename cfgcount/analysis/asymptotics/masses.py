"""Equations whose coefficients keep weights apart from numbers of copies.

The symmetries of a set raise each weight to a power, but not the number of objects that have it.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple, cast

from gmpy2 import mpq

from cfgcount.ir.program import Group, Program
from cfgcount.ir.system import Equations, Node, Number, Product, Sum, Summand

MAX_WEIGHT_BITS = 2**16  # of a weight that is multiplied out exactly


class Mass(NamedTuple):
    """A coefficient in two parts: in the power sum p_k it is copies · weight^k."""

    copies: Number
    weight: Number = 1


MassTerm = tuple[Mass, int, int]


def sum_of(terms: Iterable[MassTerm]) -> Sum:
    """The passes that only look at a Sum's shape take it with masses for coefficients."""
    return Sum(cast("tuple[Summand, ...]", tuple(terms)))


def terms_of(node: Sum) -> tuple[MassTerm, ...]:
    """Of a Sum that `sum_of` made."""
    return cast("tuple[MassTerm, ...]", node.terms)


class Object(NamedTuple):
    """All that a series knows of an object."""

    weight: Number
    size: int


def with_masses(program: Program, equations: Equations) -> Equations:
    """Erased equations, with a Mass for each coefficient. A constant holds no weighted terminal."""
    nodes = list(equations.nodes)
    for index, source in enumerate(program.nodes):
        node = nodes[index]
        if isinstance(node, Sum) and not isinstance(source, Group):
            plain = source.copies == 1
            nodes[index] = sum_of(
                (Mass(1, c) if plain else Mass(c), s, t) for c, s, t in node.terms
            )
    return Equations(nodes, equations.least, equations.order)


def without_masses(equations: Equations) -> Equations:
    """The same series at k = 1."""
    nodes = [
        Sum(tuple([(c.copies * c.weight, s, t) for c, s, t in terms_of(node)]))
        if isinstance(node, Sum)
        else node
        for node in equations.nodes
    ]
    return Equations(nodes, equations.least, equations.order)


def listed(node: Node, of: dict[int, list[Object]], most: int) -> list[Object] | None:
    """The objects of a sum or product from those of its operands, unless they are too many."""
    if isinstance(node, Product):
        left, right = of[node.left], of[node.right]
        if len(left) * len(right) > most:
            return None
        objects = [Object(a.weight * b.weight, a.size + b.size) for a in left for b in right]
    else:
        assert isinstance(node, Sum)
        if any(mpq(mass.copies).denominator > 1 for mass, _, _ in terms_of(node)):
            return None  # a cycle index, whose terms are not objects
        if sum(mass.copies * len(of[target]) for mass, _, target in terms_of(node)) > most:
            return None
        objects = [
            Object(mass.weight * weight, shift + size)
            for mass, shift, target in terms_of(node)
            for weight, size in of[target]
            for _ in range(int(mass.copies))
        ]
    return objects if longest(weight for weight, _ in objects) <= MAX_WEIGHT_BITS else None


def longest(numbers: Iterable[Number]) -> int:
    """The most bits of any numerator or denominator of these rationals."""
    return max((max(x.numerator, x.denominator).bit_length() for x in numbers), default=0)
