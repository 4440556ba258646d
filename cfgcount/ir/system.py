"""BlockSystem between power series, in an order in which their coefficients can be computed."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from heapq import heappop, heappush
from itertools import accumulate
from typing import Any, NamedTuple

from cfgcount.ir import graphs
from cfgcount.ir.program import Group

Number = Any  # an int, or one of gmpy2's numbers
Summand = tuple[Number, int, int]
"""(coefficient, shift, node) is coefficient · z^shift · node. A coefficient is positive."""

ONE = 0  # Node 0 is the series 1.


class Sum(NamedTuple):
    terms: tuple[Summand, ...]


class Product(NamedTuple):
    left: int
    right: int


Node = Sum | Product | Group
ZERO = Sum(())
Least = list[int | None]
"""For each node, the size of its smallest object (for a PSet, a lower bound), or None if it has none."""


class Equations(NamedTuple):
    """BlockSystem in which whatever has no object is plainly zero, so that they have an order.

    In `order`, a node comes after those that can make up all of its size.
    """

    nodes: list[Node]
    least: Least
    order: list[int]


@dataclass(frozen=True, eq=False)
class System:
    """The nodes come in blocks, the strongly connected parts, each after those that it uses.

    In a block, a node comes after all whose coefficient of size n it needs for its own of size n.
    """

    nodes: list[Node]
    least: Least
    blocks: list[range]
    roots: list[int]
    labelled: bool

    @property
    def root(self) -> int:
        return self.roots[0]

    @cached_property
    def convolutions(self) -> float:
        """The number of full products of series. A square counts for half."""
        return sum(
            0.5 if isinstance(node, Group) or node.left == node.right else 1
            for node in self.nodes
            if not isinstance(node, Sum)
        )

    @cached_property
    def fits_kernel(self) -> bool:
        return not self.labelled and all(
            node.is_pair for node in self.nodes if isinstance(node, Group)
        )

    @property
    def is_algebraic(self) -> bool:
        """Whether it is unlabelled, and made of unions, products and sequences alone."""
        return not self.labelled and not any(isinstance(node, Group) for node in self.nodes)

    def with_coefficients(self, convert: Callable[[Number], Number]) -> System:
        nodes = [
            Sum(tuple([(convert(c), s, t) for c, s, t in node.terms]))
            if isinstance(node, Sum)
            else node
            for node in self.nodes
        ]
        return replace(self, nodes=nodes)


def operands(node: Node) -> Sequence[int]:
    if isinstance(node, Sum):
        return [term[2] for term in node.terms]
    return node if isinstance(node, Product) else (node.item,)


def renumbered(node: Node, new: Sequence[int]) -> Node:
    if isinstance(node, Sum):
        return Sum(tuple([(c, shift, new[target]) for c, shift, target in node.terms]))
    if isinstance(node, Product):
        return Product(new[node.left], new[node.right])
    return node._replace(item=new[node.item])


def least_sizes(nodes: Sequence[Node]) -> Least:
    """Knuth's form of Dijkstra's algorithm: a node is never smaller than what its least object is made of."""
    least: Least = [None] * len(nodes)
    users: list[list[tuple[int, int]]] = [[] for _ in nodes]
    levels = {0: [ONE]}  # from a size to the nodes that have an object of it
    for index, node in enumerate(nodes):
        if isinstance(node, Sum):
            for _, shift, target in node.terms:
                users[target].append((index, shift))
        elif isinstance(node, Group) and not node.low:
            levels[0].append(index)
        else:
            for target in operands(node):
                users[target].append((index, -1))
    sizes = [0]
    while sizes:
        size = heappop(sizes)
        for index in levels[size]:  # It grows as it is read.
            if least[index] is not None:
                continue
            least[index] = size
            for user, shift in users[index]:
                if least[user] is not None:
                    continue
                reached = size + shift if shift >= 0 else _least_of(nodes[user], least)
                if reached in levels:
                    levels[reached].append(user)
                elif reached is not None:
                    levels[reached] = [user]
                    heappush(sizes, reached)
    return least


def _least_of(node: Node, least: Least) -> int | None:
    if isinstance(node, Group):
        return (least[node.item] or 0) * node.low
    assert isinstance(node, Product)
    left, right = least[node.left], least[node.right]
    return None if left is None or right is None else left + right


def ordered(nodes: Sequence[Node], least: Least | None = None) -> Equations:
    """Raises CycleFound if some size has infinitely many objects."""
    least = least or least_sizes(nodes)
    kept = list(nodes)
    for index, node in enumerate(nodes) if None in least else ():
        if least[index] is None:
            kept[index] = ZERO
        elif isinstance(node, Sum):
            kept[index] = Sum(tuple([term for term in node.terms if least[term[2]] is not None]))
    graph: list[Sequence[int]] = []
    for node in kept:
        if isinstance(node, Sum):
            graph.append([target for _, shift, target in node.terms if not shift])
        elif isinstance(node, Product):
            left, right = node
            graph.append([left] * (least[right] == 0) + [right] * (least[left] == 0))
        else:
            alone = node.high != 0 and (node.low <= 1 or least[node.item] == 0)
            graph.append([node.item] * alone)
    return Equations(kept, least, graphs.successors_first(graph, range(len(kept))))


def arrange(equations: Equations, roots: Sequence[int], labelled: bool) -> tuple[System, list[int]]:
    """The System of what the roots reach, and each node's index in it (−1 if it is left out)."""
    nodes, least, same_size_order = equations
    components = graphs.components(list(map(operands, nodes)), [ONE, *roots])
    ends = list(accumulate(map(len, components), initial=0))
    block_of = {index: block for block, members in enumerate(components) for index in members}
    order = sorted(filter(block_of.__contains__, same_size_order), key=block_of.__getitem__)
    new = [-1] * len(nodes)
    for position, index in enumerate(order):
        new[index] = position
    arranged = [renumbered(nodes[index], new) for index in order]
    blocks = list(map(range, ends, ends[1:]))
    return System(
        arranged, [least[i] for i in order], blocks, [new[root] for root in roots], labelled
    ), new
