"""The recursive method, in exact arithmetic. kernel/sampler.c is its twin, step for step.

On exact tables it never restarts. On the kernel's tables of bounds it settles what floats cannot.
"""

from __future__ import annotations

from typing import NamedTuple

from gmpy2 import mpq

from cfgcount.ir.system import Dilate, Point
from cfgcount.randomness import Randomness, inward
from cfgcount.sampling.collections.distinct import DistinctSet
from cfgcount.sampling.collections.pair import draw_pair
from cfgcount.sampling.productions import DIGITS, NO_NODE, NO_PHRASE, Trace
from cfgcount.sampling.tablemap import Drawing, Entries, TableMap

MAX_PHRASES = 2**27


class _Draw(NamedTuple):
    """Say a phrase, and then draw a node at a size."""

    phrase: int
    node: int = NO_NODE
    size: int = 0


class _Repeat(NamedTuple):
    """Make the trace from `first` on stand so many times."""

    first: int
    times: int


class _Resume(NamedTuple):
    """Hand the trace from `first` on, or at first nothing, to a collection that waits for it."""

    drawing: Drawing
    first: int | None


_Tasks = list[_Draw | _Repeat | _Resume]


class Walk:
    def __init__(self, table_map: TableMap, entry: Entries) -> None:
        self._map, self._entry = table_map, entry

    def draw(self, n: int, random: Randomness) -> Trace:
        while (trace := self.attempt(n, random)) is None:
            pass
        if self._map.productions.program.labelled:
            return self._map.canonical.trace(trace, iter(random.permutation(n)))
        return self._map.canonical.trace(trace) if self._map.unsorted else trace

    def attempt(self, size: int, random: Randomness) -> Trace | None:
        """A raw trace, or None to start again."""
        trace: Trace = []
        tasks: _Tasks = [_Draw(NO_PHRASE, self._map.productions.program.start, size)]
        while tasks:
            task = tasks.pop()
            if isinstance(task, _Draw):
                goes_on = self._draw(task, random, tasks, trace)
            elif isinstance(task, _Resume):
                goes_on = _resume(task, tasks, trace)
            else:
                goes_on = _repeat(task, trace)
            if not goes_on:
                return None
        return trace

    def _draw(self, task: _Draw, random: Randomness, tasks: _Tasks, trace: Trace) -> bool:
        phrase, node, n = task
        if phrase != NO_PHRASE:
            trace.append(phrase)
            if len(trace) > MAX_PHRASES:
                raise MemoryError
        if node == NO_NODE:
            return True
        if node in self._map.linear:
            return self._map_linearly(node, n, random, tasks, trace)
        if node in self._map.pairs:
            tasks.append(_Resume(draw_pair(self._map, self._entry, node, n, random), None))
        elif node in self._map.distinct:
            tasks.append(_Resume(DistinctSet(self._map, self._entry, node, random).draw(n), None))
        else:
            return self._choose(node, n, random, tasks, trace)
        return True

    def _choose(self, node: int, n: int, random: Randomness, tasks: _Tasks, trace: Trace) -> bool:
        entry, tables, terms = self._entry, self._map.tables, self._map.summands[node]
        weighed = (
            (weight * entry(table, n - shift), at)
            for at, (weight, shift, table) in enumerate(terms)
            if shift <= n
        )
        chosen = random.choose(entry(tables[node], n), weighed)
        if chosen is None:
            return False
        if (copies := self._map.copies(node)) > 1:
            trace += [DIGITS + digit for digit in random.digits_below(copies)]
        option, (_, shift, product) = self._map.options[node][chosen], terms[chosen]
        size = n = n - shift
        if option.after != NO_PHRASE:
            tasks.append(_Draw(option.after))
        if option.right != NO_NODE:
            left, right = tables[option.left], tables[option.right]
            splits = ((entry(left, k) * entry(right, n - k), k) for k in inward(0, n))
            split = random.choose(entry(product, n), splits)
            if split is None:
                return False
            size = split
            tasks.append(_Draw(option.between, option.right, n - size))
        tasks.append(_Draw(option.before, option.left, size))
        return True

    def _map_linearly(
        self, node: int, n: int, random: Randomness, tasks: _Tasks, trace: Trace
    ) -> bool:
        """Even with one way on it can restart, since a table of bounds is rounded up."""
        kind, terms = self._map.linear[node], list(enumerate(self._map.summands[node]))
        factor = 1 if kind is Dilate else n if kind is Point else mpq(1, n or 1)
        if kind not in (Dilate, Point):
            terms = [terms[n == 0]]
        weighed = (
            (factor * weight * self._entry(table, n // k), (at, k))
            for at, (weight, k, table) in terms
            if n % k == 0
        )
        chosen = random.choose(self._entry(self._map.tables[node], n), weighed)
        if chosen is None:
            return False
        at, times = chosen
        if times > 1:
            tasks.append(_Repeat(len(trace), times))
        tasks.append(_Draw(NO_PHRASE, self._map.options[node][at].left, n // times))
        return True


def _repeat(task: _Repeat, trace: Trace) -> bool:
    if (len(trace) - task.first) * task.times > MAX_PHRASES:
        raise MemoryError
    trace[task.first :] *= task.times
    return True


def _resume(task: _Resume, tasks: _Tasks, trace: Trace) -> bool:
    try:
        if task.first is None:
            node, size = next(task.drawing)
        else:
            item = trace[task.first :]
            del trace[task.first :]
            node, size = task.drawing.send(item)
    except StopIteration as done:
        trace += done.value or ()
        return done.value is not None
    tasks += [_Resume(task.drawing, len(trace)), _Draw(NO_PHRASE, node, size)]
    return True
