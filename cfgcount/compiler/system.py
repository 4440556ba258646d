"""Equations between power series, in an order in which their coefficients can be computed."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from heapq import heappop, heappush
from typing import Any, NamedTuple

from cfgcount.compiler import graphs
from cfgcount.compiler.program import Group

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


class System(NamedTuple):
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

    @property
    def convolutions(self) -> float:
        """The number of full products of series. A square counts for half."""
        return sum(
            0.5 if isinstance(node, Group) or node.left == node.right else 1
            for node in self.nodes
            if not isinstance(node, Sum)
        )

    @property
    def fits_kernel(self) -> bool:
        return not self.labelled and all(node.is_pair for node in self.nodes if isinstance(node, Group))

    @property
    def is_algebraic(self) -> bool:
        """Whether it is unlabelled, and made of unions, products and sequences alone."""
        return not self.labelled and not any(isinstance(node, Group) for node in self.nodes)

    def with_coefficients(self, convert: Callable[[Number], Number]) -> System:
        nodes = [
            Sum(tuple([(convert(c), s, t) for c, s, t in node.terms])) if isinstance(node, Sum) else node
            for node in self.nodes
        ]
        return self._replace(nodes=nodes)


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
    heap = [(0, ONE)]
    for index, node in enumerate(nodes):
        if isinstance(node, Sum):
            for _, shift, target in node.terms:
                users[target].append((index, shift))
        elif isinstance(node, Group) and not node.low:
            heap.append((0, index))
        else:
            for target in operands(node):
                users[target].append((index, -1))
    while heap:
        size, index = heappop(heap)
        if least[index] is not None:
            continue
        least[index] = size
        for user, shift in users[index]:
            if least[user] is not None:
                continue
            node = nodes[user]
            if shift >= 0:
                heappush(heap, (size + shift, user))
            elif isinstance(node, Group):
                heappush(heap, (size * node.low, user))
            elif isinstance(node, Product):
                left, right = least[node.left], least[node.right]
                if left is not None and right is not None:
                    heappush(heap, (left + right, user))
    return least


def pruned(nodes: Sequence[Node], least: Least) -> list[Node]:
    """The same series, in which whatever has no object is plainly zero."""
    if None not in least:
        return list(nodes)
    return [
        ZERO
        if size is None
        else Sum(tuple([term for term in node.terms if least[term[2]] is not None]))
        if isinstance(node, Sum)
        else node
        for node, size in zip(nodes, least, strict=True)
    ]


def same_size_order(nodes: Sequence[Node], least: Least) -> list[int]:
    """Each of the pruned nodes after those that can make up all of its size. Raises CycleFound."""
    graph: list[Sequence[int]] = []
    for node in nodes:
        if isinstance(node, Sum):
            graph.append([target for _, shift, target in node.terms if not shift])
        elif isinstance(node, Product):
            left, right = node
            graph.append([left] * (least[right] == 0) + [right] * (least[left] == 0))
        else:
            alone = node.high != 0 and (node.low <= 1 or least[node.item] == 0)
            graph.append([node.item] * alone)
    return graphs.successors_first(graph, range(len(nodes)))


def arrange(nodes: Sequence[Node], roots: Sequence[int], labelled: bool) -> tuple[System, list[int]]:
    """The System of what the roots reach, and each node's index in it (−1 if it is left out)."""
    least = least_sizes(nodes)
    nodes = pruned(nodes, least)
    place = [0] * len(nodes)
    for position, index in enumerate(same_size_order(nodes, least)):
        place[index] = position
    order: list[int] = []
    blocks = []
    for members in graphs.components([operands(node) for node in nodes], [ONE, *roots]):
        blocks.append(range(len(order), len(order) + len(members)))
        order += sorted(members, key=place.__getitem__)
    new = [-1] * len(nodes)
    for position, index in enumerate(order):
        new[index] = position
    arranged = [renumbered(nodes[index], new) for index in order]
    return System(arranged, [least[i] for i in order], blocks, [new[root] for root in roots], labelled), new
