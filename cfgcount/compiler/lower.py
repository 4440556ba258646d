"""Program + weights + a largest size → equations that hold no set or cycle.

constructors.py has the rules. They ask for A_k, an item with each weight raised to the power k.
Where an item holds a weighted terminal, that is a copy of its nodes at *level* k, cut down to what
fits in size n/k. Without weights it is the item itself.
"""

from __future__ import annotations

from functools import cached_property
from math import comb, prod
from typing import Literal

from gmpy2 import mpfr

from cfgcount import limits
from cfgcount.compiler import constructors
from cfgcount.compiler.constructors import Builder, Items, SetRows
from cfgcount.compiler.erase import Erased, Weights, erased, only_zeros
from cfgcount.errors import Error
from cfgcount.ir import graphs
from cfgcount.ir.packing import has_groups
from cfgcount.ir.program import Group, Program, Union
from cfgcount.ir.system import (
    ONE,
    ZERO,
    Equations,
    Product,
    Sum,
    Summand,
    height,
    operands,
    ordered,
)

UNWEIGHTED = 0  # the level at which every weight but 0 is 1
Use = Literal["counts", "derivatives", "samples"]
"""Samples and derivatives follow each term, so they cannot take every short cut."""

_BYTES_A_NODE = 1500  # in Python, through all the passes


class Lowered:
    """`equations` are right for the sizes up to `horizon`. Node i of the program is node i of them.

    `roots` are the start, and for samples the items of each PSet without their weights.
    The other fields tell a sampler what the new nodes stand for.
    """

    def __init__(
        self,
        program: Program,
        weights: Weights,
        n: int,
        unlowered: Erased | None = None,
        use: Use = "counts",
    ) -> None:
        self.program, self.weights = program, weights
        self.unlowered = unlowered or erased(program, weights)
        self.equations: Equations = self.unlowered.equations
        self.horizon = limits.MAX_SIZE
        self.roots = [program.start]
        self.origins: dict[int, tuple[int, int]] = {}  # from a copy to its node and its level
        self.summands: dict[int, list[Summand]] = {}  # of a copied union, for each alternative
        self.groups: dict[int, Group] = {}  # each lowered set or cycle
        self.set_rows: dict[int, SetRows] = {}
        self.items: dict[int, int] = {}  # from a node to the one that holds it as an item
        self._copies: dict[tuple[int, int], int] = {}
        if has_groups(program.arrays):
            self._n, self._use = n, use
            self._lower()

    def at_level(self, node: int, level: int) -> int:
        """The node with each weight raised to this power, or −1 if no object holds it."""
        if level == 1 or node not in self._weighted:
            return node
        return self._copies.get((node, level), -1)

    def is_weighted(self, node: int) -> bool:
        """Whether objects of this node of the program can differ in weight."""
        return node in self._weighted

    def _lower(self) -> None:
        old = self.unlowered.equations.nodes
        self._build = Builder([ZERO if isinstance(node, Group) else node for node in old])
        reached = graphs.reached(list(map(operands, old)), [self.program.start])
        groups = [index for index in sorted(reached) if isinstance(old[index], Group)]
        self._pending = [(index, index, 1) for index in groups]
        self._weight_bits = 0
        while self._pending:
            self._define(*self._pending.pop())
        self.equations = ordered(self._build.nodes)
        if self._weighted or not all(group.is_pair for group in self.groups.values()):
            self.horizon = self._n if groups else self.horizon

    @cached_property
    def _weighted(self) -> set[int]:
        """The nodes that reach a weight other than 0 and 1."""
        heavy = {~token for token, weight in self.weights.items() if weight not in (0, 1)}
        if not heavy:
            return set()
        nodes = self.unlowered.equations.nodes
        users: list[list[int]] = [[] for _ in nodes]
        for index, node in enumerate(nodes):
            for target in operands(node):
                users[target].append(index)
        holders = [
            index
            for index, node in enumerate(self.program.nodes)
            if isinstance(node, Union) and not all(map(heavy.isdisjoint, node.alternatives))
        ]
        return set(graphs.reached(users, holders))

    def _copy(self, node: int, level: int) -> int:
        if level == 1 or node not in self._weighted:
            return node
        if not self._fits(node, 0, level):
            return self._build.add(ZERO)
        if (node, level) not in self._copies:
            copy = self._copies[node, level] = self._build.reserve()
            self.origins[copy] = node, level
            self._pending.append((copy, node, level))
        return self._copies[node, level]

    def _fits(self, node: int, shift: int, level: int) -> bool:
        least = self.unlowered.equations.least[node]
        return least is not None and (least + shift) * level <= self._n

    def _define(self, index: int, original: int, level: int) -> None:
        node, nodes = self.unlowered.equations.nodes[original], self._build.nodes
        if isinstance(node, Group):
            self.groups[index] = node
            nodes[index] = self._collection(index, node, level)
        elif isinstance(node, Product):
            nodes[index] = Product(self._copy(node.left, level), self._copy(node.right, level))
        else:
            terms = [self._raised(term, level) for term in self.unlowered.summands[original]]
            self.summands[index] = terms
            nodes[index] = Sum(tuple([term for term in terms if term[0]]))
        self._require_room(0)

    def _raised(self, term: Summand, level: int) -> Summand:
        """Its coefficient is a weight: a constant, which is none, holds no terminal."""
        weight, shift, target = term
        if not weight or not self._fits(target, shift, level):
            return 0, 0, ONE
        limits.require_bits(level * height(weight))
        if not isinstance(weight, mpfr):
            self._weight_bits += level * height(weight)
        return weight**level, shift, self._copy(target, level)

    def _require_room(self, more_nodes: int) -> None:
        needed = (len(self._build.nodes) + more_nodes) * _BYTES_A_NODE + self._weight_bits / 4
        limits.require_memory(needed, f"writing out the sets and cycles to size {self._n:,}")

    def _collection(self, index: int, group: Group, level: int) -> Sum:
        def item(k: int) -> int:
            copy = self._copy(group.item, level * k)
            if copy not in self.items:
                self.items[copy] = self._build.reserve()
                self._build.nodes[self.items[copy]] = Sum(((1, 0, copy),))
            return self.items[copy]

        least = self.unlowered.equations.least[group.item]
        size = self._n // max(level, 1) if self.is_weighted(group.item) else self._n
        most = 0 if least is None else size // max(least, 1)
        distinct = not constructors.repeats_items(group.constructor)
        followed = self._use == "derivatives" or (self._use == "samples" and not distinct)
        all_alike = not followed and not self.is_weighted(group.item)
        items = Items(item, most, self._most_empty(group), self.program.labelled, all_alike)
        if group.is_pair:
            return constructors.pair(self._build, items)
        self._require_room(constructors.nodes_needed(group, items))
        if group.constructor == "Cycle":
            return Sum(((1, 0, constructors.cycle(self._build, group, items)),))
        lowered = self.set_rows[index] = constructors.set_rows(self._build, group, items)
        if self._use == "samples" and distinct:
            self.roots.append(item(UNWEIGHTED))
        return Sum(((1, 0, lowered.rows[0]),))

    def _most_empty(self, group: Group) -> int:
        if self.unlowered.equations.least[group.item] != 0:
            return 0
        if constructors.repeats_items(group.constructor):
            return group.high or 0  # It is well-founded, so it has a bound.
        most = self._empty_objects[group.item]
        if group.high is not None:
            most = min(most, group.high)
        if most > limits.MAX_EMPTY_ITEMS:
            limit = f"{limits.MAX_EMPTY_ITEMS:,}"
            raise Error(f"a set could hold more items of size 0 than the limit of {limit}")
        return most

    @cached_property
    def _empty_objects(self) -> list[int]:
        """For each node, at least its number of objects of size 0, or else one past the limit."""
        forbidden = only_zeros(self.weights)
        nodes, least, order = erased(self.program, forbidden).equations
        found = [0] * len(nodes)
        for index in order:
            node = nodes[index]
            if index == ONE or least[index] != 0:
                number = int(index == ONE)
            elif isinstance(node, Sum):
                number = sum(c * found[target] for c, shift, target in node.terms if not shift)
            elif isinstance(node, Group):
                number = _empty_collections(node, found[node.item])
            else:
                number = prod(found[factor] for factor in operands(node))
            found[index] = min(number, limits.MAX_EMPTY_ITEMS + 1)
        return found


def _empty_collections(group: Group, items: int) -> int:
    """Exact for sets. A cycle is counted as a sequence, which is too many."""
    lengths = range(group.low, (items if group.high is None else group.high) + 1)
    if not items:
        return int(group.low == 0)
    if group.constructor == "Cycle":
        return sum(items**length for length in lengths)
    if constructors.repeats_items(group.constructor):
        return sum(comb(items + length - 1, length) for length in lengths)
    return sum(comb(items, length) for length in lengths)
