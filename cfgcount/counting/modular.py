"""The modular engine: the whole recurrence modulo many primes, on the kernel.

The Chinese remainder theorem rebuilds only integers, so the caller says by what the coefficients
must be multiplied to be whole, and how long they then are.
"""

from __future__ import annotations

import math
from array import array
from itertools import accumulate
from typing import NamedTuple

import gmpy2
from gmpy2 import mpz

from cfgcount import kernel, progress
from cfgcount.counting import choose, primes
from cfgcount.counting.encoding import Encoded, encode
from cfgcount.counting.primes import LANES
from cfgcount.ir.system import Number, System
from cfgcount.kernel.jobs import CombineJob, ModularJob
from cfgcount.kernel.workers import Control, in_order

_CHUNK = 64  # primes in one job; kernel/modular.c can combine 128
_JOBS_A_THREAD = 8  # so that the threads end at nearly the same time


class Scale(NamedTuple):
    """Coefficient n, times `factor`, and with `factorial` times n! too, is a whole number."""

    factor: Number = 1
    factorial: bool = False


def counts(
    system: System, sizes: range, scale: Scale, bits: float, threads: int
) -> list[Number] | None:
    """The root's scaled coefficients, which are below 2^bits; None if the primes are too few."""
    n = sizes[-1]
    denominators = gmpy2.lcm(1, *{c.denominator for c in system.coefficients})
    chosen, long_from = None, choose.LONG_PRODUCT
    if choose.Cost(system, n, bits).by_blocks:
        chosen = primes.covering(bits, avoid=denominators, above=n, with_roots=True)
    if chosen is None:
        chosen, long_from = primes.covering(bits, avoid=denominators, above=n), n + 1
    if chosen is None:
        return None
    work, passes = system.work(n), len(chosen) // LANES
    threads = min(threads, passes, choose.most_modular_threads(work))
    pieces = _JOBS_A_THREAD * threads if threads > 1 else 1
    step = min(_CHUNK, LANES * math.ceil(passes / pieces))
    chunks = [chosen[at : at + step] for at in range(0, len(chosen), step)]
    tree = primes.ProductTree([math.prod(chunk) for chunk in chunks])
    job = _Job(encode(system, n), system.root, sizes, scale, long_from)
    if choose.Cost(system, n, bits).modular_seconds(0) < choose.THREAD_SECONDS:
        threads = 0
    with progress.task("counting") as report:

        def tick() -> None:
            report(job.control.work / (passes * (work.entries + work.multiplications)))

        jobs = zip(chunks, tree.cofactors(), strict=True)
        parts = list(in_order(job.run, jobs, threads, job.control, tick))
    return _rebuilt(tree, parts, len(sizes))


def _rebuilt(tree: primes.ProductTree, parts: list[bytearray], count: int) -> list[Number]:
    """Each part holds `count` numbers of one width."""
    widths = [len(part) // count for part in parts]
    found = []
    with progress.task("rebuilding the integers") as report:
        for at in range(count):
            pieces = [
                mpz.from_bytes(part[at * width : (at + 1) * width], "little")
                for part, width in zip(parts, widths, strict=True)
            ]
            found.append(tree.combine(pieces))
            report(at / count)
    return found


class _Job:
    """The scaled coefficients modulo one chunk of primes: a piece of the remainder sum."""

    def __init__(
        self, encoded: Encoded, root: int, sizes: range, scale: Scale, long_from: int
    ) -> None:
        self._long_from = long_from
        self._encoded, self._root, self._sizes, self._scale = encoded, root, sizes, scale
        self._avx2 = kernel.name() == "avx2"
        self.control = Control()

    def run(self, job: tuple[list[int], Number]) -> bytearray:
        chunk, cofactor = job
        modulus = mpz(math.prod(chunk))
        digits = [digits_of(c, modulus) for c in self._encoded.coefficients]
        floats = array("d", chunk)
        residues = array("d", [0.0]) * (len(chunk) * len(self._sizes))
        counting = ModularJob(
            equations=self._encoded,
            avx2=self._avx2,
            primes=floats,
            digits=b"".join(digits),
            digit_ends=array("q", accumulate(len(number) // 2 for number in digits)),
            root=self._root,
            first=self._sizes[0],
            long_from=self._long_from,
            factorial=self._scale.factorial,
            residues=residues,
            control=self.control.shared,
        )
        kernel.native.count_modulo(counting)
        factor = gmpy2.divm(self._scale.factor % modulus, cofactor, modulus)
        others = [modulus // p for p in chunk]
        scales = [gmpy2.divm(factor, other, p) for other, p in zip(others, chunk, strict=True)]
        width = 4 * (modulus.bit_length() // 32 + 2)  # The sum is below 128 times the modulus.
        combining = CombineJob(
            residues=residues,
            primes=floats,
            scales=array("d", scales),
            basis=b"".join(other.to_bytes(width, "little") for other in others),
            out=bytearray(width * len(self._sizes)),
        )
        kernel.native.combine_residues(combining)
        return combining.out


def digits_of(coefficient: Number, modulus: Number) -> bytes:
    """Its least residue, in digits of 16 bits from the lowest."""
    residue = coefficient.numerator % modulus
    if coefficient.denominator > 1:
        residue = gmpy2.divm(residue, coefficient.denominator % modulus, modulus)
    digits: bytes = residue.to_bytes(2 * (residue.bit_length() // 16 + 1), "little")
    return digits
