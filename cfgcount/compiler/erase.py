"""Program → equations, one for one: node i stays node i, and each alternative becomes one summand."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from cfgcount.ir.program import Group, Program
from cfgcount.ir.system import ONE, ZERO, Equations, Node, Number, Product, Sum, Summand, ordered

Weights = Mapping[int, Number]
"""From a token's index to its weight, an exact rational. A token that is left out weighs 1."""


class Erased(NamedTuple):
    equations: Equations
    summands: list[list[Summand]]


def erased(program: Program, weights: Weights) -> Erased:
    """Of a program that is known to be well-founded."""
    nodes, summands = erase(program, weights)
    return Erased(ordered(nodes), summands)


def erase(program: Program, weights: Weights) -> tuple[list[Node], list[list[Summand]]]:
    """The equations, and the summand of every alternative, also of those whose weight is 0."""
    sizes = [token.size for token in program.tokens]
    nodes: list[Node] = [ZERO]
    summands: list[list[Summand]] = [[]]
    products: dict[tuple[int, int], int] = {}
    for node in program.nodes[1:]:
        summands.append(terms := [])
        if isinstance(node, Group):
            nodes.append(node)
            continue
        for parts in node.alternatives:
            coefficient, shift, target = node.copies, 0, ONE
            for part in parts:
                if part < 0:
                    shift += sizes[~part]
                    if weights:
                        coefficient *= weights.get(~part, 1)
                elif target == ONE:
                    target = part
                else:
                    pair = (target, part) if target < part else (part, target)
                    target = products.setdefault(pair, len(program.nodes) + len(products))
            terms.append((coefficient, shift, target))
        nodes.append(Sum(tuple([term for term in terms if term[0]] if weights else terms)))
    return nodes + [Product(*pair) for pair in products], summands
