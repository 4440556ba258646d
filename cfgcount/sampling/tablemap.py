"""Productions + lowered equations → what a walk needs: each node's options, and their tables.

The nodes of a walk are those of the lowered equations, which begin with the program's own.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Generator, Sequence
from functools import cached_property
from math import prod

from cfgcount.compiler import constructors
from cfgcount.compiler.lower import Lowered
from cfgcount.counting.counter import merged_for
from cfgcount.ir.program import Union
from cfgcount.ir.system import (
    ONE,
    Dilate,
    Number,
    Point,
    Product,
    Sum,
    Summand,
    System,
    Unpoint,
    arrange,
)
from cfgcount.sampling.collections.canonical import Canonical
from cfgcount.sampling.productions import (
    BEGIN_CYCLE,
    BEGIN_SET,
    END_ITEM,
    END_ITEMS,
    NO_NODE,
    NO_PHRASE,
    Production,
    Productions,
    Trace,
)

Entries = Callable[[int, int], Number]  # from a table and a size
Drawing = Generator[tuple[int, int], Trace, Trace | None]
"""Yields a node and a size, to be sent an object of them. Returns a trace, or None to restart."""


class TableMap:
    """Nothing is factored: a node's table is the sum of the summands of its own options."""

    def __init__(self, productions: Productions, lowered: Lowered) -> None:
        self.productions, self.lowered = productions, lowered
        self.canonical = Canonical(productions)
        self.system, new = arrange(lowered.equations, lowered.roots)
        self.options = list(productions.options)
        self.summands: list[Sequence[Summand]] = list(lowered.unlowered.summands)  # in tables
        self.linear: dict[int, type] = {}  # the kind of each Point, Unpoint and Dilate
        self.pairs: dict[int, tuple[int, int]] = {}  # its item, and that with weights squared
        self.distinct: set[int] = set()  # the sets without repeats
        self.unsorted = not all(group.is_pair for group in lowered.groups.values())
        if lowered.groups:
            self._add_lowered_nodes(new)
        self.tables = list(range(len(self.options)))  # −1 for a node that no object holds
        self._move_to(self.system, new)

    def copies(self, node: int) -> int:
        """For how many objects each option of the node stands: more than 1 only in a constant."""
        nodes = self.productions.program.nodes
        found = nodes[node] if node < len(nodes) else None
        return found.copies if isinstance(found, Union) else 1

    @cached_property
    def phrase_weights(self) -> list[Number]:
        weights = self.lowered.weights
        return [prod(weights.get(token, 1) for token in held) for held in self.productions.held]

    def merged(self, seconds: float) -> TableMap:
        """With one table for equal series, if a job of so many seconds repays that."""
        system, new = merged_for(self.system, seconds, through_unions=False)
        if system is self.system:
            return self
        smaller = copy.copy(self)
        smaller._move_to(system, new)  # noqa: SLF001 (a copy of this very object)
        return smaller

    def _move_to(self, system: System, new: Sequence[int]) -> None:
        self.system = system
        self.tables = [new[table] if table >= 0 else -1 for table in self.tables]
        self.summands = [
            [(c, step, new[t]) if new[t] >= 0 else (0, 1, ONE) for c, step, t in terms]
            for terms in self.summands
        ]

    def _add_lowered_nodes(self, tables: Sequence[int]) -> None:
        lowered, nodes = self.lowered, self.lowered.equations.nodes
        for index in range(len(self.options), len(nodes)):
            original = index < len(lowered.unlowered.equations.nodes)
            self.options.append([])
            self.summands.append([])
            if tables[index] < 0 or original:
                continue
            if index in lowered.summands:
                self._add_copy(index)
            elif index not in lowered.origins:
                self._add_new(index)
        for holder in lowered.items.values():
            self.options[holder] = [o._replace(after=END_ITEM) for o in self.options[holder]]
        for index in lowered.groups:
            if tables[index] >= 0:
                self._add_collection(index, tables)

    def _add_copy(self, index: int) -> None:
        """A union with its weights raised to a power."""
        original, level = self.lowered.origins[index]

        def raised(node: int) -> int:
            return NO_NODE if node == NO_NODE else self.lowered.at_level(node, level)

        self.summands[index] = self.lowered.summands[index]
        self.options[index] = [
            option._replace(left=raised(option.left), right=raised(option.right))
            for option in self.productions.options[original]
        ]

    def _add_new(self, index: int) -> None:
        """A node that lowering made says nothing, and goes on to its operands."""
        node = self.lowered.equations.nodes[index]
        if isinstance(node, Product):
            self.summands[index] = [(1, 0, index)]
            self.options[index] = [Production(NO_PHRASE, node.left, NO_PHRASE, node.right)]
            return
        if isinstance(node, Sum | Dilate):
            self.summands[index] = node.terms
        else:
            assert isinstance(node, Point | Unpoint)
            self.summands[index] = [(1, 1, operand) for operand in node]
        if not isinstance(node, Sum):
            self.linear[index] = type(node)
        targets = [target for _, _, target in self.summands[index]]
        self.options[index] = [Production(NO_PHRASE, t if t != ONE else NO_NODE) for t in targets]

    def _add_collection(self, index: int, tables: Sequence[int]) -> None:
        group = self.lowered.groups[index]
        if not self.unsorted:
            level = self.lowered.origins.get(index, (index, 1))[1]
            item, squared = (self.lowered.at_level(group.item, k * level) for k in (1, 2))
            if item != NO_NODE and tables[item] >= 0:
                reached = squared != NO_NODE and tables[squared] >= 0
                self.pairs[index] = item, squared if reached else NO_NODE
        elif not constructors.repeats_items(group.constructor):
            self.distinct.add(index)
        else:
            self._add_new(index)
            begin = BEGIN_CYCLE if group.constructor == "Cycle" else BEGIN_SET
            options = self.options[index]
            self.options[index] = [o._replace(before=begin, after=END_ITEMS) for o in options]
