"""Lowered equations → those of the sums, over all objects, of products of their numbers of tokens.

These sums are derivatives by the logarithms of the tokens' weights.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from math import prod

from cfgcount.compiler.lower import Lowered
from cfgcount.ir.program import Union
from cfgcount.ir.system import (
    Dilate,
    Equations,
    Node,
    Point,
    Product,
    Sum,
    Summand,
    Unpoint,
    ordered,
)

Key = tuple[int, ...]
"""Sorted indices of statistics: () is the count, (0,) the sum of X₀, and (0, 1) that of X₀·X₁."""


def _splits(key: Key) -> list[tuple[Key, Key]]:
    """The terms of Leibniz's rule."""
    places = range(len(key))
    return [
        (tuple(key[i] for i in part), tuple(key[i] for i in places if i not in part))
        for size in range(len(key) + 1)
        for part in combinations(places, size)
    ]


def derived(
    lowered: Lowered, statistics: Sequence[frozenset[int]], keys: Sequence[Key]
) -> tuple[Equations, list[int]]:
    """The equations, and the start's node for each key.

    `keys` begins with (), and holds all parts of each. Each key gets a copy of every node.
    """
    plain = lowered.equations.nodes
    offset = {key: at * len(plain) for at, key in enumerate(keys)}
    counted = [_counted_terms(lowered, index, statistics) for index in range(len(plain))]
    nodes = list(plain)
    products: list[Node] = []

    def product(left: int, right: int) -> Summand:
        products.append(Product(left, right))
        return 1, 0, len(keys) * len(plain) + len(products) - 1

    for key in keys[1:]:
        splits, shift = _splits(key), offset[key]
        for node, terms in zip(plain, counted, strict=True):
            if isinstance(node, Product):
                pairs = [
                    (node.left + offset[own], node.right + offset[rest]) for own, rest in splits
                ]
                nodes.append(Sum(tuple([product(*pair) for pair in pairs])))
            elif isinstance(node, Sum):
                nodes.append(_derived_sum(terms, splits, offset))
            elif isinstance(node, Dilate):  # An object that stands k times holds k times as many.
                scaled = [(c * k ** len(key), k, target + shift) for c, k, target in node.terms]
                nodes.append(Dilate(tuple(scaled)))
            else:
                assert isinstance(node, Point | Unpoint)
                nodes.append(type(node)(*[operand + shift for operand in node]))
    return ordered(nodes + products), [lowered.program.start + offset[key] for key in keys]


def _counted_terms(
    lowered: Lowered, index: int, statistics: Sequence[frozenset[int]]
) -> list[tuple[Summand, list[int]]]:
    """Each term of a sum, with how many tokens of each statistic it holds itself."""
    node, program = lowered.equations.nodes[index], lowered.program
    if not isinstance(node, Sum) or not node.terms:
        return []
    original = lowered.origins.get(index, (index, 1))[0]
    union = program.nodes[original] if original < len(program.nodes) else None
    if not isinstance(union, Union):
        return [(term, [0] * len(statistics)) for term in node.terms]
    terms = lowered.summands.get(index) or lowered.unlowered.summands[index]
    return [
        (term, [sum(~part in chosen for part in parts) for chosen in statistics])
        for term, parts in zip(terms, union.alternatives, strict=True)
    ]


def _derived_sum(
    terms: list[tuple[Summand, list[int]]], splits: list[tuple[Key, Key]], offset: dict[Key, int]
) -> Sum:
    found = []
    for own, rest in splits:
        for (coefficient, shift, target), held in terms:
            if factor := coefficient * prod(held[statistic] for statistic in own):
                found.append((factor, shift, target + offset[rest]))
    return Sum(tuple(found))
