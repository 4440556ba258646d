"""Forest + weights → the total weight of each cell, and how often an object passes through it.

These are the inside and outside passes. `Exact` runs them in rationals, and defines what is right.
`Floats` runs them on the kernel, where kernel/forest.c also gives the count modulo primes.
"""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate

import gmpy2
from gmpy2 import mpq, mpz, qdiv

from cfgcount import kernel, limits
from cfgcount.conditioning.forest import NOTHING, TWICE, Forest
from cfgcount.conditioning.rules import RuleList
from cfgcount.conditioning.weighing import RuleWeights, Weighing
from cfgcount.counting import choose, primes
from cfgcount.counting.bounds import SLACK
from cfgcount.counting.counter import MARKER_BITS
from cfgcount.counting.modular import digits_of
from cfgcount.ir.system import Number
from cfgcount.kernel.jobs import ForestJob, ForestModularJob, OutsideJob, PackedForest
from cfgcount.kernel.workers import run_alone

Totals = Callable[[int, int], Number]  # from a level and a cell
_WHOLE_BITS = 51  # Below 2^51 doubles add and multiply whole numbers exactly, and halve them.
_ROUNDING_BITS = 1  # far more than floats to the nearest can lose


def edge_total(totals: Totals, level: int, left: int, right: int) -> Number:
    """Of the objects of an edge, but for the weight of its rule."""
    if left == NOTHING:
        return 1
    if right == NOTHING:
        return totals(level, left)
    if right == TWICE:
        return qdiv(totals(level, left) ** 2 + totals(level + 1, left), 2)
    return totals(level, left) * totals(level, right)


class Exact:
    is_exact = True

    def __init__(self, forest: Forest, weighing: Weighing) -> None:
        self._forest, self._weights = forest, weighing.up_to(forest.levels)
        self._totals: list[list[Number]] = [[0] * forest.size for _ in range(forest.levels + 1)]
        for level in reversed(range(forest.levels)):
            for cell in reversed(range(forest.size)):
                self._totals[level][cell] = sum(total for total, *_ in self._edges(level, cell))

    def _edges(self, level: int, cell: int) -> Iterator[tuple[Number, int, int, int]]:
        for rule, left, right in self._forest.edges_of(cell):
            total = self._weights.of(level, rule) * edge_total(self.total, level, left, right)
            yield total, rule, left, right

    def total(self, level: int, cell: int) -> Number:
        return self._totals[level][cell]

    def count(self) -> Number:
        return qdiv(self._totals[0][0])

    def for_sampling(self) -> Exact:
        return self

    def outside(self, rules: RuleList, flows: bool) -> tuple[Sequence[float], Sequence[float]]:
        """The mean uses of each of `rules.terminals`, and with `flows` of each edge."""
        terminals, held, ends = rules.terminals
        uses, by_edge = [0.0] * len(terminals), []
        above = [1.0] + [0.0] * (self._forest.size - 1)
        for level in range(self._forest.levels):
            visits, above = above, [0.0] * self._forest.size
            for cell, times in enumerate(visits):
                for total, rule, left, right in self._edges(level, cell):
                    flow = times and times * float(mpq(total, self.total(level, cell)))
                    by_edge += [flow] * (flows and level == 0)
                    for terminal in held[ends[rule - 1] if rule else 0 : ends[rule]]:
                        uses[terminal] += flow * 2**level
                    if right == TWICE and flow:
                        squared = self.total(level + 1, left)
                        same = float(mpq(squared, self.total(level, left) ** 2 + squared))
                        above[left] += flow * same
                        visits[left] += 2 * flow * (1 - same)
                        continue
                    for operand in (left, right):
                        if operand >= 0:
                            visits[operand] += flow
        return uses, by_edge


class Floats:
    """With a `slack`, a total is at least the exact sum over its edges: see kernel/bounds.c."""

    def __init__(self, forest: Forest, weighing: Weighing, slack: float = 0.0) -> None:
        self._forest, self._weighing = forest, weighing
        self._weights: RuleWeights = weighing.up_to(forest.levels)
        self._packed = PackedForest(
            forest.cells, forest.edges, forest.levels, self._weights.numbers
        )
        self._seconds = choose.forest_seconds(len(forest.edges) // 3 * forest.levels)
        self._totals = array("d", [0.0]) * (2 * forest.size * forest.levels)
        self._slack = slack
        run_alone(kernel.native.forest_inside, self._job, self._seconds)
        # Whole weights make every total at most the root's.
        whole = weighing.denominator == 1 if not slack else False
        self.is_exact = whole and self._totals[1] < _WHOLE_BITS

    def _job(self, control: array[int]) -> ForestJob:
        return ForestJob(self._packed, self._weights.floats, self._slack, self._totals, control)

    def log2(self) -> float:
        return math.log2(self._totals[0]) + self._totals[1]

    def total(self, level: int, cell: int) -> Number:
        at = 2 * (level * self._forest.size + cell)
        mantissa, exponent = self._totals[at], int(self._totals[at + 1])
        if self.is_exact:
            return int(math.ldexp(mantissa, exponent))
        limits.require_bits(exponent)
        return mpq(mantissa) * mpq(2) ** exponent

    def for_sampling(self) -> Floats:
        return self if self.is_exact else Floats(self._forest, self._weighing, SLACK)

    def count(self) -> Number:
        """Exact, whatever the floats are."""
        if self.is_exact:
            return mpz(self.total(0, 0))
        denominator, power = self._weighing.denominator, 0
        if denominator > 1:
            marked = Floats(self._forest, self._weighing.marked, SLACK)
            power = int((marked.log2() + _ROUNDING_BITS) // MARKER_BITS)
        bits = self.log2() + power * float(gmpy2.log2(denominator)) + _ROUNDING_BITS
        limits.require_bits(bits)
        chosen = primes.covering(bits, avoid=denominator)
        if chosen is None:
            return Exact(self._forest, self._weighing).count()
        seconds = self._seconds * len(chosen) / primes.LANES
        limits.require_time(seconds, choose.CONDITIONING_SECONDS, "the exact count")
        tree, scale = primes.ProductTree(chosen), denominator**power
        residues = zip(self._residues(chosen, tree.product, seconds), chosen, strict=True)
        scaled = [
            gmpy2.divm(int(residue) * (scale % p), cofactor, p)
            for (residue, p), cofactor in zip(residues, tree.cofactors(), strict=True)
        ]
        return qdiv(tree.combine(scaled), scale)

    def _residues(self, chosen: list[int], modulus: Number, seconds: float) -> array[float]:
        digits = [digits_of(value, modulus) for value in self._weights.values]
        residues = array("d", [0.0]) * len(chosen)

        def job(control: array[int]) -> ForestModularJob:
            return ForestModularJob(
                forest=self._packed,
                avx2=kernel.name() == "avx2",
                primes=array("d", chosen),
                digits=b"".join(digits),
                digit_ends=array("q", accumulate(len(number) // 2 for number in digits)),
                residues=residues,
                control=control,
            )

        run_alone(kernel.native.forest_modulo, job, seconds)
        return residues

    def outside(self, rules: RuleList, flows: bool) -> tuple[Sequence[float], Sequence[float]]:
        """As `Exact.outside`."""
        terminals, held, ends = rules.terminals
        uses = array("d", [0.0]) * len(terminals)
        by_edge = array("d", [0.0]) * (len(self._forest.edges) // 3 * flows)

        def job(control: array[int]) -> OutsideJob:
            return OutsideJob(self._job(control), held, ends, uses, by_edge)

        run_alone(kernel.native.forest_outside, job, self._seconds)
        return uses, by_edge


def inside(forest: Forest, weighing: Weighing) -> Exact | Floats:
    return Floats(forest, weighing) if choose.on_kernel() else Exact(forest, weighing)
