"""The documented order of the objects of one size: see docs/analysis.md.

It rests on a program whose repeats are chains, and on tables that no optimiser has touched.
"""

from __future__ import annotations

from collections.abc import Iterator

from gmpy2 import mpz

from cfgcount import limits, progress
from cfgcount.compiler.erase import erased
from cfgcount.counting.bounds import footprint
from cfgcount.counting.counter import TIME_LIMIT
from cfgcount.counting.exact import Tables
from cfgcount.counting.forecast import forecast
from cfgcount.counting.support import no_objects
from cfgcount.errors import Error
from cfgcount.ir.program import Program, Union
from cfgcount.ir.system import Number
from cfgcount.sampling.productions import DIGITS, NO_NODE, NO_PHRASE, Productions, Trace
from cfgcount.sampling.tablemap import map_tables
from cfgcount.sampling.walk import MAX_PHRASES


class Order:
    def __init__(self, program: Program) -> None:
        self.productions = Productions(program)
        self.table_map = map_tables(self.productions, erased(program, {}))
        self._tables = Tables(self.table_map.system)
        self._rows = self._tables.rows

    def total(self, n: int) -> Number:
        """The count. It makes the tables that the other methods need."""
        if n > self._tables.size:
            job = f"putting the objects of size {n:,} in order"
            limits.require_memory(footprint(self.table_map.system, n), job)
            cost = forecast(self.table_map.system, n)
            limits.require_memory(cost.plain_bytes, job)
            limits.require_time(cost.plain_seconds, TIME_LIMIT, job)
        return self._tables.extend(n).rows[self.table_map.system.root][n]

    def count(self, node: int, n: int) -> Number:
        return self._rows[self.table_map.tables[node]][n]

    def option_counts(self, node: int, n: int) -> list[Number]:
        return [
            c * self._rows[t][n - shift] if shift <= n else 0
            for c, shift, t in self.table_map.summands[node]
        ]

    def all(self, n: int) -> Iterator[Trace]:
        total = self.total(n := limits.size(n))

        def listed() -> Iterator[Trace]:
            with progress.task("listing") as report:
                for index in range(total):
                    report(float(index / total))
                    yield self._unrank(n, index)

        return listed()

    def at(self, n: int, index: int) -> Trace:
        total = self.total(n := limits.size(n))
        if not total:
            raise no_objects(self.productions.program.name, self.table_map.system, n)
        if limits.whole(index, "the index") >= total:
            raise Error(f"the index is too large: those of size {n} run from 0 to {total - 1}")
        return self._unrank(n, mpz(index))

    def _unrank(self, size: int, index: Number) -> Trace:
        trace: Trace = []
        tasks = [(NO_PHRASE, self.productions.program.start, size, index)]
        while tasks:
            phrase, node, n, index = tasks.pop()
            if phrase != NO_PHRASE:
                trace.append(phrase)
                if len(trace) > MAX_PHRASES:
                    raise MemoryError
            if node == NO_NODE:
                continue
            chosen, counts = 0, self.option_counts(node, n)
            while index >= counts[chosen]:
                index -= counts[chosen]
                chosen += 1
            if self.copies(node) > 1:
                trace += [DIGITS + int(digit) for digit in str(mpz(index))]
            option = self.productions.options[node][chosen]
            n -= self.table_map.summands[node][chosen][1]
            tasks.append((option.after, NO_NODE, 0, 0))
            if option.right != NO_NODE:
                k = 0
                while index >= (
                    ways := self.count(option.left, k) * self.count(option.right, n - k)
                ):
                    index -= ways
                    k += 1
                index, second = divmod(index, self.count(option.right, n - k))
                tasks.append((option.between, option.right, n - k, second))
                n = k
            tasks.append((option.before, option.left, n, index))
        return trace

    def copies(self, node: int) -> int:
        found = self.productions.program.nodes[node]
        return found.copies if isinstance(found, Union) else 1
