"""The recursive method, in exact arithmetic. kernel/sampler.c is its twin, step for step.

On exact tables it never restarts. On the kernel's tables of bounds it settles what floats cannot.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Mapping
from functools import partial
from math import comb, perm
from typing import NamedTuple

from cfgcount.constructors import pair
from cfgcount.constructors.contract import Constructor, Item, inward
from cfgcount.ir.program import Group
from cfgcount.ir.system import Number
from cfgcount.randomness import Randomness
from cfgcount.sampling.productions import COMMA, DIGITS, NO_NODE, NO_PHRASE, Trace
from cfgcount.sampling.tablemap import TableMap

Entries = Callable[[int, int], Number]  # from a table and a size
MAX_PHRASES = 2**27


class _Resume(NamedTuple):
    """A set or cycle that waits for an item of `size`, which begins at `first` in the trace."""

    drawing: Generator[int, Item, list[Item] | None]
    node: int
    size: int | None
    first: int


Tasks = list[tuple[int, int, int] | _Resume]  # or else: say a phrase, then draw a node at a size


class Walk:
    def __init__(
        self, table_map: TableMap, entry: Entries, groups: Mapping[int, Constructor] | None = None
    ) -> None:
        self._table_map, self._entry, self._groups = table_map, entry, groups or {}
        self._labelled = table_map.system.labelled

    def draw(self, n: int, random: Randomness) -> Trace:
        while (trace := self._attempt(n, random)) is None:
            pass
        return trace

    def _attempt(self, size: int, random: Randomness) -> Trace | None:
        productions = self._table_map.productions
        labels = random.permutation(size) if self._labelled else []
        trace: Trace = []
        tasks: Tasks = [(NO_PHRASE, productions.program.start, size)]
        while tasks:
            task = tasks.pop()
            if isinstance(task, _Resume):
                if not self._resume(task, trace, tasks):
                    return None
                continue
            phrase, index, n = task
            if phrase != NO_PHRASE:
                trace.append(phrase)
                if labels:
                    trace += [-labels.pop() for token in productions.phrases[phrase] if token.size]
                if len(trace) > MAX_PHRASES:
                    raise MemoryError
            if index == NO_NODE:
                continue
            node = productions.program.nodes[index]
            if isinstance(node, Group):
                tasks.append(
                    _Resume(self._drawing(index, node, n, random), node.item, None, len(trace))
                )
                continue
            if not self._choose(index, n, random, tasks, trace, node.copies):
                return None
        return trace

    def _choose(
        self, index: int, n: int, random: Randomness, tasks: Tasks, trace: Trace, copies: int
    ) -> bool:
        entry, tables, terms, labelled = (
            self._entry,
            self._table_map.tables,
            self._table_map.summands[index],
            self._labelled,
        )
        weighed = (
            (c * entry(table, n - shift) * (perm(n, shift) if labelled else 1), at)
            for at, (c, shift, table) in enumerate(terms)
            if shift <= n
        )
        chosen = random.choose(entry(tables[index], n), weighed)
        if chosen is None:
            return False
        if copies > 1:
            trace += [DIGITS + digit for digit in random.digits_below(copies)]
        option, (_, shift, product) = (
            self._table_map.productions.options[index][chosen],
            terms[chosen],
        )
        size = n = n - shift
        if option.after != NO_PHRASE:
            tasks.append((option.after, NO_NODE, 0))
        if option.right != NO_NODE:
            left, right = tables[option.left], tables[option.right]
            splits = (
                (entry(left, k) * entry(right, n - k) * (comb(n, k) if labelled else 1), k)
                for k in inward(0, n)
            )
            if (split := random.choose(entry(product, n), splits)) is None:
                return False
            size = split
            tasks.append((option.between, option.right, n - size))
        tasks.append((option.before, option.left, size))
        return True

    def _drawing(
        self, index: int, group: Group, n: int, random: Randomness
    ) -> Generator[int, Item, list[Item] | None]:
        tables = self._table_map.tables
        if group.is_pair:
            return pair.draw(
                partial(self._entry, tables[group.item]), self._entry(tables[index], n), n, random
            )
        return self._groups[tables[index]].draw(n, random)

    @staticmethod
    def _resume(task: _Resume, trace: Trace, tasks: Tasks) -> bool:
        item = trace[task.first :]
        del trace[task.first :]
        try:
            size = next(task.drawing) if task.size is None else task.drawing.send((task.size, item))
        except StopIteration as done:
            for at, (_, item) in enumerate(done.value or ()):
                trace += [COMMA, *item] if at else item
            return done.value is not None
        tasks += [task._replace(size=size), (NO_PHRASE, task.node, size)]
        return True
