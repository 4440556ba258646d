"""The cost model: what each engine would take for a job, and which one gets it.

Every estimate and threshold of counting is here. The seconds were fitted on one core of a 2.6 GHz
Xeon, and are good to a factor of about three. They pick engines and refuse jobs; none is a bound.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from cfgcount import kernel, limits
from cfgcount.counting import primes
from cfgcount.ir.system import System, Work, height

COUNT_SECONDS = 24 * limits.HOUR  # the limit for exact counts
FLOAT_SECONDS = 2 * limits.HOUR  # the limit for tables of floats
CONDITIONING_SECONDS = 600.0  # the limit for one tree or vector, of which users have thousands
LONG_PRODUCT = 512  # From this size on the kernel multiplies by blocks. At 300 to 500 they tie.
THREAD_SECONDS = 0.005  # Shorter work does not repay starting a thread.
PROBE_SECONDS = 1e-4  # what a forecast may spend on the kernel, once it has its first sizes

_MPFR_SLOWDOWN = 300  # of tables of floats without the kernel
_CHART_SLOWDOWN = 2000  # of conditioning without the kernel
# By blocks, a product to size n takes this share of the schoolbook's time, plus this size over n.
_BLOCKS_SHARE, _BLOCKS_SIZE = 0.17, 330
_BLOCKS_BYTES = 6  # times those of tables of floats, if every node is a factor
_VECTOR_STEPS = 10**5  # Listing the splits of even a small vector takes as long as so many steps.
_PASS_BITS = 96  # of a count, that one pass of the modular engine gives: four primes

_SHORT_TABLES = 3  # multiplications an entry: about size 15, where a long spec is mostly reading
_LARGE_BYTES = 2**23

_MERGE_STEPS_A_SECOND = 200_000  # A step takes 1 µs, so merging may add a fifth to a job.
_WORTH_MERGING = 10  # steps a node: what the hints, two rounds and the new order cost
_FACTORING_SECONDS = 3e-5  # a node: factoring costs half of this, and saves about half of a job
_UNFACTORED_SIZE = 100  # Past this size, factoring always pays.
_CHEAP_TABLE_BITS = 2**25  # Up to here, rebuilding every smaller count too takes under 0.2 s.
_CHEAP_TABLE_SIZES = 2**16

# From a degree to the time of a job that repays deriving its recurrence. That takes 1 to 3 ms at
# degrees 2 to 4, 0.03 to 0.15 s at degree 8, and 3 to 26 s at degree 16.
_RECURRENCE_SECONDS = {4: 0.003, 8: 1.0, 16: 300.0}
_SMALL_SYSTEM = 60  # nodes. Histories in four species, with 20 to 30, already reach degree 16.
_SMALL_COEFFICIENT_BITS = 64
_RATIONAL_SECONDS = 0.05  # A shorter job does not repay importing FLINT.


def on_kernel() -> bool:
    return kernel.name() != "python"


def float_bytes(work: Work) -> float:
    return 16.0 * work.entries


def float_seconds(work: Work) -> float:
    """For tables of floats, on the kernel or without it, whichever is in use."""
    seconds = work.entries * 1.5e-8 + work.additions * 3e-9 + work.multiplications * 6e-10
    return seconds if on_kernel() else _MPFR_SLOWDOWN * seconds


def require_floats(work: Work, job: str, advice: str = "") -> None:
    limits.require_memory(float_bytes(work) * (1 if on_kernel() else 5), job, advice)
    limits.require_time(float_seconds(work), FLOAT_SECONDS, job, advice)
    kernel.note_if_slow(float_seconds(work))


def chart_seconds(rules: int, products: int, parts: int, splits: int) -> float:
    """For the least cost of every node on every part of some data."""
    seconds = parts * rules * 1.5e-9 + splits * products * 2e-9
    return seconds if on_kernel() else _CHART_SLOWDOWN * seconds


def chart_bytes(entries: int, splits: int, edges: int) -> float:
    """The edges are held twice as they come back from the kernel, in a buffer that doubles."""
    return (12.0 * entries + 60.0 * splits + 48.0 * edges) * (1 if on_kernel() else 5)


def powers_seconds(edges: int, grid_edges: int = 0) -> float:
    """For the least cost of every cell in the tables of powers, and for making their grids."""
    return edges * 3e-9 * (1 if on_kernel() else _CHART_SLOWDOWN) + grid_edges * 1e-7


def powers_bytes(cells: int, grid_edges: int, edges: int) -> float:
    """`edges` are those of the forest. A grid is held several times over while it is made."""
    return chart_bytes(cells, 0, edges) + 100.0 * grid_edges


def prefers_powers(edges: int, vector_steps: int) -> bool:
    """The same with the kernel and without, or a seed would not always give the same samples."""
    return edges <= vector_steps + _VECTOR_STEPS


def forest_seconds(edges: int) -> float:
    """For one pass on the kernel."""
    return edges * 5e-9


def most_modular_threads(work: Work) -> int:
    """Each has tables of its own. Many short tables cost more to allocate than to fill."""
    if work.multiplications < _SHORT_TABLES * work.entries and float_bytes(work) > _LARGE_BYTES:
        return 1
    return max(1, int(limits.memory() / (2 * _BLOCKS_BYTES * float_bytes(work))))


def worth_factoring(system: System, n: int) -> bool:
    """Whether the job is long enough, judged before any count is known."""
    if n > _UNFACTORED_SIZE or not on_kernel():
        return True
    return Cost(system, n, 8.0 * n).modular_seconds(1) > _FACTORING_SECONDS * len(system)


def merge_budget(system: System, seconds: float) -> float:
    """The steps that merging may take before a job of so many seconds; 0 if it cannot pay."""
    budget = seconds * _MERGE_STEPS_A_SECOND
    return budget if budget >= _WORTH_MERGING * len(system) else 0


class Cost(NamedTuple):
    """Of exact counts up to size n."""

    system: System
    n: int
    bits: float  # of the largest coefficient, with its denominator

    @property
    def exact_bytes(self) -> float:
        return self.system.work(self.n).entries * (80 + self.bits / 16)

    @property
    def exact_seconds(self) -> float:
        """On the gmpy2 engine. Past a thousand limbs GMP multiplies in nearly linear time."""
        work, limbs = self.system.work(self.n), self.bits / 64
        product = 9e-8 + 4e-10 * min(limbs**1.6, 25 * limbs * math.log2(2 + limbs))
        linear = work.entries * 7e-7 + work.additions * (2e-7 + 1e-9 * limbs)
        return float(linear + work.multiplications * product)

    @property
    def by_blocks(self) -> bool:
        """Whether the kernel can use its faster products. They need memory, and rare primes."""
        if self.n < LONG_PRODUCT or self.bits > primes.CAPACITY_WITH_ROOTS:
            return False
        fits = _BLOCKS_BYTES * float_bytes(self.system.work(self.n)) < limits.memory() / 2
        return fits and bool(self.system.convolutions)

    def modular_seconds(self, sizes: int, threads: int = 1) -> float:
        """For so many counts. Each pass also reduces the coefficients, and finds its primes."""
        work = self.system.work(self.n)
        share = min(1, _BLOCKS_SIZE / self.n + _BLOCKS_SHARE) if self.by_blocks else 1
        products = share * work.multiplications * 2.5e-10
        tables = work.entries * 6e-9 + work.additions * 1e-9 + products
        coefficients = sum(2e-8 + 1e-10 * height(c) for c in self.system.coefficients)
        passes = 1 + self.bits / _PASS_BITS
        rebuilding = sizes * (5e-6 + 3e-9 * self.bits)
        return passes * (tables / threads + coefficients + 2e-5) + rebuilding

    @property
    def recurrence_seconds(self) -> float:
        """For the shortest recurrence."""
        return self.n * (1e-6 + 4e-11 * self.bits)

    def table_seconds(self, sizes: int) -> float:
        """On one core of the better of the two engines that fill tables."""
        return self.modular_seconds(sizes) if self.prefers_modular(sizes) else self.exact_seconds

    def prefers_modular(self, sizes: int) -> bool:
        if not on_kernel():
            return False
        too_large = self.exact_bytes > limits.memory() / 4
        return too_large or self.modular_seconds(sizes) < self.exact_seconds

    @property
    def all_sizes_are_cheap(self) -> bool:
        """Whether to keep every smaller count too, since they come nearly free."""
        return self.bits * self.n < _CHEAP_TABLE_BITS and self.n < _CHEAP_TABLE_SIZES

    def _is_small(self) -> bool:
        if len(self.system) > _SMALL_SYSTEM or not self.system.is_algebraic:
            return False
        return all(height(c) <= _SMALL_COEFFICIENT_BITS for c in self.system.coefficients)

    def tries_rational(self, sizes: int) -> bool:
        """Whether to try if the one count that is wanted comes from a rational function."""
        return sizes == 1 and self._is_small() and self.table_seconds(1) > _RATIONAL_SECONDS

    def recurrence_degree(self, sizes: int) -> int:
        """The largest degree of an equation that is worth deriving for this job, or 0."""
        if not self._is_small() or any(c.denominator > 1 for c in self.system.coefficients):
            return 0
        seconds = self.table_seconds(sizes)
        repaid = [degree for degree, least in _RECURRENCE_SECONDS.items() if seconds > least]
        return max(repaid, default=0)

    def require_exact(self, job: str, advice: str = "") -> None:
        """Refuses what the gmpy2 engine cannot do, and says so if the kernel would be faster."""
        limits.require_memory(self.exact_bytes, job, advice)
        limits.require_time(self.exact_seconds, COUNT_SECONDS, job, advice)
        kernel.note_if_slow(self.exact_seconds)

    def require_modular(self, sizes: int, threads: int, job: str) -> None:
        tables = 2 * float_bytes(self.system.work(self.n))
        limits.require_memory(tables + sizes * (100 + self.bits / 4), job)
        limits.require_time(self.modular_seconds(sizes, threads), COUNT_SECONDS, job)
