"""The recursive method, in exact arithmetic. kernel/sampler.c is its twin, step for step.

On exact tables it never restarts. On the kernel's tables of bounds it settles what floats cannot.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

from cfgcount.compiler.program import Union
from cfgcount.compiler.system import Number
from cfgcount.sampling.layout import Layout
from cfgcount.sampling.plan import DIGITS, NO_NODE, NO_PHRASE, Trace
from cfgcount.sampling.randomness import Randomness

Entries = Callable[[int, int], Number]  # from a table and a size
MAX_PHRASES = 2**27


def inward(n: int) -> Iterator[int]:
    """0, n, 1, n − 1…: most splits are lopsided, so this order takes n log n steps for a whole object."""
    return (n - i // 2 if i % 2 else i // 2 for i in range(n + 1))


class Walk:
    def __init__(self, layout: Layout, entry: Entries) -> None:
        self._layout = layout
        self._entry = entry

    def draw(self, n: int, random: Randomness) -> Trace:
        while (trace := self._attempt(n, random)) is None:
            pass
        return trace

    def _attempt(self, size: int, random: Randomness) -> Trace | None:
        plan, tables, summands = self._layout.plan, self._layout.tables, self._layout.summands
        entry = self._entry
        trace: Trace = []
        tasks = [(NO_PHRASE, plan.program.start, size)]
        while tasks:
            phrase, index, n = tasks.pop()
            if phrase != NO_PHRASE:
                trace.append(phrase)
                if len(trace) > MAX_PHRASES:
                    raise MemoryError
            if index == NO_NODE:
                continue
            node = plan.program.nodes[index]
            assert isinstance(node, Union)
            terms = summands[index]
            weighed = ((c * entry(t, n - shift), at) for at, (c, shift, t) in enumerate(terms) if shift <= n)
            chosen = random.choose(entry(tables[index], n), weighed)
            if chosen is None:
                return None
            if node.copies > 1:
                trace += [DIGITS + digit for digit in random.digits_below(node.copies)]
            option, (_, shift, product) = plan.options[index][chosen], terms[chosen]
            n -= shift
            if option.after != NO_PHRASE:
                tasks.append((option.after, NO_NODE, 0))
            if option.right != NO_NODE:
                left, right = tables[option.left], tables[option.right]
                splits = ((entry(left, k) * entry(right, n - k), k) for k in inward(n))
                k = random.choose(entry(product, n), splits)
                if k is None:
                    return None
                tasks.append((option.between, option.right, n - k))
                n = k
            tasks.append((option.before, option.left, n))
        return trace
