"""BlockSystem for the sums, over all objects, of products of their numbers of chosen tokens."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from math import prod

from cfgcount.compiler.erase import Weights, erase
from cfgcount.ir.program import Program, Union
from cfgcount.ir.system import ONE, ZERO, Equations, Node, Product, Sum, ordered

Key = tuple[int, ...]
"""Sorted indices of statistics: () is the count, (0,) the sum of X₀, and (0, 1) the sum of X₀·X₁."""


def _splits(key: Key) -> list[tuple[Key, Key]]:
    """The terms of Leibniz's rule."""
    places = range(len(key))
    return [
        (tuple(key[i] for i in part), tuple(key[i] for i in places if i not in part))
        for size in range(len(key) + 1)
        for part in combinations(places, size)
    ]


def derived(
    program: Program, weights: Weights, statistics: Sequence[frozenset[int]], keys: Sequence[Key]
) -> tuple[Equations, list[int]]:
    """The equations, and the start's node for each key. `keys` begins with (), and holds all parts of each."""
    plain, summands = erase(program, weights)
    offset = {key: at * len(plain) for at, key in enumerate(keys)}
    degrees = [
        [
            [sum(~part in chosen for part in parts) for chosen in statistics]
            for parts in node.alternatives
        ]
        if isinstance(node, Union)
        else []  # a set or a cycle, which the start does not reach
        for node in program.nodes
    ]
    nodes = list(plain)
    products: list[Node] = []
    for key in keys[1:]:
        splits = _splits(key)
        nodes.append(ZERO)
        for index in range(ONE + 1, len(plain)):
            node, terms = plain[index], []
            for own, rest in splits:
                if isinstance(node, Product):
                    terms.append((1, 0, len(keys) * len(plain) + len(products)))
                    products.append(Product(node.left + offset[own], node.right + offset[rest]))
                    continue
                for (coefficient, shift, target), degree in zip(
                    summands[index], degrees[index], strict=True
                ):
                    if factor := coefficient * prod(degree[i] for i in own):
                        terms.append((factor, shift, target + offset[rest]))
            nodes.append(Sum(tuple(terms)))
    return ordered(nodes + products), [program.start + offset[key] for key in keys]
