"""Program → equations, one for one: node i stays node i, and each alternative becomes a summand.

Tokens leave only their size and their weight. flat.py does the same in C where it can.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cfgcount.compiler import flat
from cfgcount.ir import graphs
from cfgcount.ir.lazy import Lazy
from cfgcount.ir.program import Group, Program
from cfgcount.ir.system import (
    ONE,
    ZERO,
    Equations,
    Node,
    Number,
    Product,
    Sum,
    Summand,
    operands,
    ordered,
)

Weights = Mapping[int, Number]
"""From a token's index to its weight, an exact rational. A token that is left out weighs 1."""


def only_zeros(weights: Weights) -> Weights:
    """The weights under which the same objects exist, and each counts 1."""
    return {token: 0 for token, weight in weights.items() if not weight}


class Erased(NamedTuple):
    """`summands` has that of each alternative of each node, even if it is zero."""

    equations: Equations
    summands: Sequence[list[Summand]]


def erased(program: Program, weights: Weights) -> Erased:
    """Of a program that is known to be well-founded."""
    if not weights and (found := _erased_in_c(program)):
        return found[0]
    nodes, summands = erase(program, weights)
    return Erased(ordered(nodes), summands)


def erased_with_idle_rules(program: Program) -> tuple[Erased, flat.IdleRules]:
    """Without weights. Raises CycleFound if some size has infinitely many objects."""
    if found := _erased_in_c(program):
        return found
    nodes, summands = erase(program, {})
    equations = ordered(nodes)
    reached = set(graphs.reached(list(map(operands, nodes)), [program.start]))
    rules = range(1, len(program.rules) + 1)
    idle = flat.IdleRules(
        empty=[rule for rule in rules if equations.least[rule] is None],
        unreached=[rule for rule in rules if rule not in reached],
    )
    return Erased(equations, summands), idle


def _erased_in_c(program: Program) -> tuple[Erased, flat.IdleRules] | None:
    found = flat.equations_of(program)
    if found is None:
        return None
    equations, idle = found
    summands = Lazy(len(program.nodes), lambda: erase(program, {})[1])
    return Erased(equations, summands), idle


def erase(program: Program, weights: Weights) -> tuple[list[Node], list[list[Summand]]]:
    """The nodes of the equations, and the `summands` of an Erased."""
    sizes = program.arrays.token_sizes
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
