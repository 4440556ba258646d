"""Index → trace. A stack of tasks takes each part apart by the order of its node.

The order knows an item by its index, but an object prints the items of an unlabelled set or cycle
by their text. So those are put in their places once they are written.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from gmpy2 import mpz

from cfgcount.formats import tokens
from cfgcount.ir.program import Group
from cfgcount.ordering.parts import GroupOrder, Part
from cfgcount.ordering.unions import Unions
from cfgcount.rotations import least_rotation
from cfgcount.sampling.productions import COMMA, DIGITS, NO_PHRASE, Trace
from cfgcount.sampling.walk import MAX_PHRASES

# In a listing most small parts are those of the object before. Keeping their traces makes it
# several times faster. Long ones are not kept, since nested copies would take quadratic time.
_KEPT_SIZE = 32
_KEPT_LENGTH = 512
_KEPT_PARTS = 4096


class _Keep(NamedTuple):
    """Keeps the trace of a part that has just been written from `begin` on."""

    part: Part
    begin: int


class _Boundary(NamedTuple):
    """Notes that an item begins at this place in the trace."""

    begins: list[int]


class _Arrange(NamedTuple):
    """Puts in canonical order the items at the end of the trace, which have no commas yet."""

    begins: list[int]
    sizes: list[int]
    is_cycle: bool


_Task = int | Part | _Keep | _Boundary | _Arrange  # An int is an entry of the trace.


class Unranker:
    """Takes the order of the unions, and that of each Group by its node."""

    def __init__(self, unions: Unions, groups: Mapping[int, GroupOrder]) -> None:
        self._unions = unions
        self._groups = groups
        self._program = unions.productions.program
        self._kept: dict[Part, Trace] = {}
        self._texts: dict[int, bytes] = {}

    def trace(self, whole: Part) -> Trace:
        """Of this object. Raises MemoryError if it is too long to hold."""
        trace: Trace = []
        tasks: list[_Task] = [whole]
        while tasks:
            task = tasks.pop()
            if isinstance(task, int):
                if task != NO_PHRASE:
                    trace.append(task)
            elif isinstance(task, Part):
                if len(trace) > MAX_PHRASES:
                    raise MemoryError
                if task.size <= _KEPT_SIZE:
                    if (kept := self._kept.get(task)) is not None:
                        trace += kept
                        continue
                    tasks.append(_Keep(task, len(trace)))
                tasks += reversed(self._pieces(task))
            elif isinstance(task, _Keep):
                self._keep(task, trace)
            elif isinstance(task, _Boundary):
                task.begins.append(len(trace))
            else:
                self._arrange(task, trace)
        return trace

    def _keep(self, task: _Keep, trace: Trace) -> None:
        if len(self._kept) == _KEPT_PARTS:
            self._kept.clear()
        if len(trace) - task.begin <= _KEPT_LENGTH:
            self._kept[task.part] = trace[task.begin :]

    def _pieces(self, whole: Part) -> Sequence[_Task]:
        """The tasks that write this part, from left to right."""
        node = self._program.nodes[whole.node]
        if isinstance(node, Group):
            return self._items(node, whole)
        option, index = self._unions.choose(whole.node, whole.size, whole.rank)
        if node.copies > 1:
            return [*(DIGITS + int(digit) for digit in str(mpz(index))), option.before]
        return self._unions.expand(option, whole, index)

    def _items(self, group: Group, whole: Part) -> Sequence[_Task]:
        items = self._groups[whole.node].items(whole)
        sizes = [item.size for item in items]
        if self._program.labelled or len(set(sizes)) == len(set(items)):  # No text need decide.
            return [task for item in items for task in (COMMA, item)][1:]
        begins: list[int] = []
        tasks: list[_Task] = [task for item in items for task in (_Boundary(begins), item)]
        return [*tasks, _Arrange(begins, sizes, group.constructor == "Cycle")]

    def _arrange(self, task: _Arrange, trace: Trace) -> None:
        written = [trace[begin:end] for begin, end in pairwise([*task.begins, len(trace)])]
        items = [
            (size, b"".join(map(self._text, item)), item)
            for size, item in zip(task.sizes, written, strict=True)
        ]
        if task.is_cycle:
            begin = least_rotation(items)
            items = items[begin:] + items[:begin]
        else:
            items.sort()
        del trace[task.begins[0] :]
        for _, _, item in items:
            trace += item
            trace.append(COMMA)
        trace.pop()

    def _text(self, phrase: int) -> bytes:
        if phrase not in self._texts:
            said = self._unions.productions.phrases[phrase]
            self._texts[phrase] = b"".join(tokens.encoded(t, tokens.derivation) for t in said)
        return self._texts[phrase]
