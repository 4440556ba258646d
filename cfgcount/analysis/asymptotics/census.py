"""Finds the sets that are empty because their item has fewer objects than their min.

The least sizes do not show that, as in `B = Z + Z * PSet(B, min=2)`. So the objects of each node
are counted, over all sizes, but only up to a cap just above every min.
"""

from __future__ import annotations

from math import comb

from cfgcount.analysis.asymptotics.groups import MAX_ITEMS
from cfgcount.analysis.asymptotics.masses import terms_of
from cfgcount.ir import graphs
from cfgcount.ir.program import Group
from cfgcount.ir.system import ONE, ZERO, Equations, Node, Product, Sum, operands, ordered
from cfgcount.rotations import totient


def without_empty_sets(equations: Equations, start: int) -> Equations:
    """Takes and gives equations with masses."""
    nodes = list(equations.nodes)
    mins = {
        index: node.low
        for index, node in enumerate(nodes)
        if isinstance(node, Group) and node.constructor == "PSet" and 1 < node.low <= MAX_ITEMS
    }
    if not mins:
        return equations
    cap = max(mins.values()) + 1
    counts = [0] * len(nodes)
    counts[ONE] = 1
    for component in graphs.components(list(map(operands, nodes)), [ONE, start])[1:]:
        grown = True
        while grown:
            grown = False
            for index in component:
                count = min(cap, _count(nodes[index], counts, cap))
                grown |= count > counts[index]
                counts[index] = count
    for index in mins:
        if not counts[index]:
            nodes[index] = ZERO
    return ordered(nodes)


def _count(node: Node, counts: list[int], cap: int) -> int:
    """Right if it is below the cap."""
    if isinstance(node, Sum):
        return sum(mass.copies * counts[target] for mass, _, target in terms_of(node))
    if isinstance(node, Product):
        return counts[node.left] * counts[node.right]
    assert isinstance(node, Group)
    total, items = 0, counts[node.item]
    if node.constructor == "PSet" and items == cap <= node.low:
        return cap  # unknown
    high = node.low + cap if node.high is None else min(node.high, node.low + cap)
    for j in range(node.low, high + 1):
        total += _groups_of(node.constructor, items, j, cap)
        if total >= cap:
            break
    return total


def _groups_of(constructor: str, items: int, j: int, cap: int) -> int:
    """With exactly j items, out of so many objects."""
    if constructor == "PSet":
        return comb(items, j)
    if items < 2 or j == 0:
        return int(j == 0 or items == 1)
    if j > cap:
        return cap
    if constructor == "MSet":
        return comb(items + j - 1, j)
    return int(sum(totient(k) * items ** (j // k) for k in range(1, j + 1) if j % k == 0) // j)
