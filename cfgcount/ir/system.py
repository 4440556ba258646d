"""Equations between power series, in an order in which their coefficients can be computed.

A node is a sum, a product, or one of three linear maps. Until compiler/lower.py has rewritten them
in those terms, it may also be a set or a cycle, which no counting engine takes.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from heapq import heappop, heappush
from itertools import accumulate
from typing import NamedTuple, TypeAlias

from gmpy2 import get_exp, mpfr, mpq, mpz

from cfgcount.ir import graphs
from cfgcount.ir.lazy import INT_BYTES, Lazy, rows
from cfgcount.ir.program import Group

Number: TypeAlias = "int | mpz | mpq | mpfr"
"""Exact, except in tables of bounds and in asymptotics."""
Summand = tuple[Number, int, int]
"""In a Sum, (coefficient, shift, node) is coefficient · z^shift · node."""

ONE = 0  # Node 0 is the series 1.
_KEPT_PASSES = 4  # A job asks about its own size and those of a few probes, many times each.
_ROW_BYTES = 3 * INT_BYTES  # of a node or a term in C


class Sum(NamedTuple):
    """Of its terms; with none, it is 0."""

    terms: tuple[Summand, ...]


class Product(NamedTuple):
    """Of two series."""

    left: int
    right: int


class Point(NamedTuple):
    """Coefficient n is n · of[n]: an object with one of its atoms singled out."""

    of: int


class Unpoint(NamedTuple):
    """Coefficient n is of[n] / n, and at size 0 that of `at_zero`."""

    of: int
    at_zero: int


class Dilate(NamedTuple):
    """Each term (coefficient, k, node) is coefficient · node(z^k). The k rise strictly."""

    terms: tuple[Summand, ...]


# Nodes are tuples, so two of different kinds can be equal: a key must hold the kind too.
Node = Sum | Product | Point | Unpoint | Dilate | Group
_WITH_TERMS = (Sum, Dilate)  # `Sum | Dilate` would be built anew for every node.
ZERO = Sum(())
Least = Sequence[int | None]
"""For each node, a lower bound on the size of its objects, or None if it surely has none.

The bound is the least size itself, unless sets or cycles have a part in it.
"""


class FlatNodes(Lazy[Node]):
    """Sums and products as the `node` and `term` arrays of C, which the kernel takes as they are.

    A term holds an index in `coefficients`, of which some may be unused.
    """

    def __init__(self, nodes: bytes, terms: bytes, coefficients: list[Number]) -> None:
        super().__init__(len(nodes) // _ROW_BYTES, partial(_unpacked, nodes, terms, coefficients))
        self.nodes = nodes
        self.terms = terms
        self.coefficients = coefficients


def _unpacked(nodes: bytes, terms: bytes, coefficients: list[Number]) -> list[Node]:
    summands = tuple([(coefficients[c], shift, target) for c, shift, target in rows(terms, 3)])
    return [Product(a, b) if kind else Sum(summands[a:b]) for kind, a, b in rows(nodes, 3)]


class ArrangedNodes(FlatNodes):
    """Those of a System, with the totals that it would otherwise read every node for."""

    products: int
    squares: int  # They are among the products.


class Blocks(Lazy[range]):
    """Ranges that follow one another from 0, given by their `ends`."""

    def __init__(self, ends: Sequence[int]) -> None:
        super().__init__(len(ends), lambda: list(map(range, [0, *ends], ends)))
        self.ends = ends


class Equations(NamedTuple):
    """Equations in which whatever has no object is plainly zero, so that they have an order.

    In `order`, a node comes after those that can make up all of its size.
    """

    nodes: Sequence[Node]
    least: Least
    order: Sequence[int]

    def arranged(self, roots: Sequence[int]) -> tuple[System, Sequence[int]]:
        """See `arrange`. The equations of compiler/flat.py do this in C."""
        components = graphs.components(list(map(operands, self.nodes)), [ONE, *roots])
        block_of = {index: block for block, members in enumerate(components) for index in members}
        order = sorted(filter(block_of.__contains__, self.order), key=block_of.__getitem__)
        new = [-1] * len(self.nodes)
        for position, index in enumerate(order):
            new[index] = position
        system = System(
            nodes=[renumbered(self.nodes[index], new) for index in order],
            least=[self.least[index] for index in order],
            blocks=Blocks(list(accumulate(map(len, components)))),
            roots=[new[root] for root in roots],
        )
        return system, new


class Work(NamedTuple):
    """What one pass over the tables takes."""

    entries: float
    additions: float  # of the terms of sums
    multiplications: float  # of the terms of products


class _Pass(NamedTuple):
    reaches: Sequence[int]
    work: Work


@dataclass(frozen=True, eq=False, repr=False)
class System:
    """The nodes come in blocks, the strongly connected parts, each after those that it uses.

    In a block, a node comes after all whose coefficient of size n it needs for its own of size n.
    """

    nodes: Sequence[Node]
    least: Least
    blocks: Blocks
    roots: list[int]

    @property
    def root(self) -> int:
        """The first of the roots."""
        return self.roots[0]

    def __repr__(self) -> str:
        from cfgcount.ir.printer import system_text

        return system_text(self)

    def __len__(self) -> int:
        return len(self.nodes)

    @cached_property
    def kinds(self) -> frozenset[type]:
        """The classes of its nodes."""
        if isinstance(self.nodes, ArrangedNodes):
            return frozenset([Sum, Product] if self.nodes.products else [Sum])
        return frozenset(map(type, self.nodes))

    @property
    def is_algebraic(self) -> bool:
        """Whether it is made of sums and products alone."""
        return self.kinds <= {Sum, Product}

    @cached_property
    def coefficients(self) -> list[Number]:
        """Each of them once."""
        if isinstance(self.nodes, FlatNodes):
            return self.nodes.coefficients
        linear = (node for node in self.nodes if isinstance(node, _WITH_TERMS))
        return list({term[0]: None for node in linear for term in node.terms})

    @property
    def subtracts(self) -> bool:
        """If so, floats give only an upper bound, with every sign turned to plus."""
        return any(coefficient < 0 for coefficient in self.coefficients)

    @cached_property
    def convolutions(self) -> float:
        """The number of full products of series. A square counts for half."""
        if isinstance(self.nodes, ArrangedNodes):
            return self.nodes.products - self.nodes.squares / 2
        return sum(map(_convolutions, self.nodes))

    @cached_property
    def _summands(self) -> int:
        if isinstance(self.nodes, FlatNodes):
            return len(self.nodes.terms) // _ROW_BYTES
        return sum(len(node.terms) for node in self.nodes if isinstance(node, Sum))

    def reaches(self, n: int) -> Sequence[int]:
        """For each block, the largest size of it that the roots need up to size n."""
        if Dilate not in self.kinds and Unpoint not in self.kinds:
            return [n] * len(self.blocks)
        return self._pass(n).reaches

    def work(self, n: int) -> Work:
        """For the roots' coefficients up to size n."""
        if not self.is_algebraic:
            return self._pass(n).work
        sizes = n + 1.0
        return Work(sizes * len(self), sizes * self._summands, sizes * self.convolutions * n / 2)

    @cached_property
    def _passes(self) -> dict[int, _Pass]:
        return {}

    def _pass(self, n: int) -> _Pass:
        if (found := self._passes.get(n)) is None:
            if len(self._passes) >= _KEPT_PASSES:
                self._passes.clear()
            found = self._passes[n] = _measured(self, n)
        return found

    def with_coefficients(self, convert: Callable[[Number], Number]) -> System:
        """The same system with each coefficient converted."""
        new = {coefficient: convert(coefficient) for coefficient in self.coefficients}
        nodes = [
            type(node)(tuple([(new[c], step, target) for c, step, target in node.terms]))
            if isinstance(node, _WITH_TERMS)
            else node
            for node in self.nodes
        ]
        return replace(self, nodes=nodes)


def _convolutions(node: Node) -> float:
    if not isinstance(node, Product):
        return 0
    return 0.5 if node.left == node.right else 1


def _measured(system: System, n: int) -> _Pass:
    """From the roots down, since a block's reach is settled once all its users are."""
    needed = [0] * len(system)
    for root in (ONE, *system.roots):
        needed[root] = n
    reaches = []
    entries = additions = multiplications = 0.0
    for block in reversed(system.blocks):
        reach = max(needed[block.start : block.stop])
        reaches.append(reach)
        entries += len(block) * (reach + 1)
        for node in system.nodes[block.start : block.stop]:
            if isinstance(node, Dilate):
                for _, k, target in node.terms:
                    needed[target] = max(needed[target], reach // k)
                    additions += reach // k + 1
                continue
            if isinstance(node, Sum):
                additions += len(node.terms) * (reach + 1)
            else:
                multiplications += _convolutions(node) * (reach + 1) * reach / 2
            for target in [node.of] if isinstance(node, Unpoint) else operands(node):
                if needed[target] < reach:
                    needed[target] = reach
    return _Pass(tuple(reversed(reaches)), Work(entries, additions, multiplications))


def height(number: Number) -> int:
    """The bits of the longer of a rational's numerator and denominator; a float's exponent."""
    if isinstance(number, mpfr):
        return abs(int(get_exp(number)))
    bits: int = max(number.numerator.bit_length(), number.denominator.bit_length())
    return bits


def operands(node: Node) -> Sequence[int]:
    """The nodes that it is made of, with repeats."""
    if isinstance(node, _WITH_TERMS):
        return [term[2] for term in node.terms]
    return (node.item,) if isinstance(node, Group) else node


def renumbered(node: Node, new: Sequence[int]) -> Node:
    """With each operand i replaced by `new[i]`."""
    if isinstance(node, _WITH_TERMS):
        return type(node)(tuple([(c, step, new[target]) for c, step, target in node.terms]))
    if isinstance(node, Group):
        return node._replace(item=new[node.item])
    return type(node)(*[new[target] for target in node])


def least_sizes(nodes: Sequence[Node]) -> Least:
    """By Knuth's form of Dijkstra's algorithm: no node is smaller than its least object's parts."""
    least: list[int | None] = [None] * len(nodes)
    users: list[list[tuple[int, int]]] = [[] for _ in nodes]  # a node, and its shift or its k
    levels = {0: [ONE]}  # from a size to the nodes that have an object of it
    for index, node in enumerate(nodes):
        if isinstance(node, _WITH_TERMS):
            for _, step, target in node.terms:
                users[target].append((index, step))
        elif isinstance(node, Group) and not node.low:
            levels[0].append(index)
        else:
            for target in operands(node):
                users[target].append((index, 0))
    sizes = [0]
    while sizes:
        size = heappop(sizes)
        for index in levels[size]:  # It grows as it is read.
            if least[index] is not None:
                continue
            least[index] = size
            for user, step in users[index]:
                if least[user] is not None:
                    continue
                reached = _least_through(nodes[user], index, step, least)
                if reached in levels:
                    levels[reached].append(user)
                elif reached is not None:
                    levels[reached] = [user]
                    heappush(sizes, reached)
    return least


def _least_through(node: Node, operand: int, step: int, least: Least) -> int | None:
    """The size that a node has by the least object of this operand."""
    size = least[operand] or 0
    if isinstance(node, Sum):
        return size + step
    if isinstance(node, Product):
        left, right = least[node.left], least[node.right]
        return None if left is None or right is None else left + right
    if isinstance(node, Dilate):
        return size * step
    if isinstance(node, Group):
        return size * node.low
    if isinstance(node, Unpoint) and operand == node.at_zero and size == 0:
        return 0
    return max(size, 1) if operand == node.of else None


def _same_size_operands(node: Node, least: Least) -> Sequence[int]:
    """Those whose coefficient of size n the node needs for its own of size n, for some n."""
    if isinstance(node, Sum):
        return [target for _, shift, target in node.terms if not shift]
    if isinstance(node, Product):
        left, right = node
        return [left] * (least[right] == 0) + [right] * (least[left] == 0)
    if isinstance(node, Dilate):
        return [target for _, k, target in node.terms if k == 1 or least[target] == 0]
    if isinstance(node, Group):
        alone = node.high != 0 and (node.low <= 1 or least[node.item] == 0)
        return [node.item] * alone
    if isinstance(node, Unpoint) and least[node.at_zero] == 0:
        return node
    return [node.of]


def ordered(nodes: Sequence[Node], least: Least | None = None) -> Equations:
    """Raises CycleFound if some size has infinitely many objects."""
    least = least or least_sizes(nodes)
    kept = list(nodes)
    for index, node in enumerate(nodes) if None in least else ():
        if least[index] is None:
            kept[index] = ZERO
        elif isinstance(node, _WITH_TERMS):
            kept[index] = type(node)(tuple([t for t in node.terms if least[t[2]] is not None]))
    graph = [_same_size_operands(node, least) for node in kept]
    return Equations(kept, least, graphs.successors_first(graph, range(len(kept))))


def arrange(equations: Equations, roots: Sequence[int]) -> tuple[System, Sequence[int]]:
    """The System of what the roots reach, and each node's index in it (−1 if it is left out)."""
    return equations.arranged(roots)
