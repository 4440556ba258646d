"""The modular engine: the whole recurrence modulo many primes, on the kernel."""

from __future__ import annotations

import math
from array import array

import gmpy2
from gmpy2 import mpq, mpz

from cfgcount import kernel, limits, progress
from cfgcount.counting import bounds, primes
from cfgcount.counting.encoding import Encoded, encode
from cfgcount.counting.primes import LANES
from cfgcount.ir.system import Number, System
from cfgcount.kernel.workers import Control, in_order

_CHUNK = 64  # primes in one job; kernel/modular.c can combine 128
_THREAD_WORK = 2e7  # multiply-adds, about 5 ms: below it, starting threads costs more than it saves
_MARKER_BITS = 2**20


def counts(system: System, sizes: range, threads: int) -> list[Number] | None:
    """The root's coefficients of these sizes, or None if the primes are too few for them."""
    n = sizes[-1]
    encoded = encode(system, n)
    denominator = mpz(gmpy2.lcm(1, *(mpz(c.denominator) for c in encoded.coefficients)))
    power = _most_fractions(system, sizes) if denominator > 1 else 0
    bits = _most_bits(system, sizes)
    if bits == -math.inf:
        return [mpz(0)] * len(sizes)
    bits += power * denominator.bit_length()
    chosen = primes.covering(bits, denominator) if bits < primes.CAPACITY else None
    if chosen is None:
        return None
    passes, tables = len(chosen) // LANES, 2 * bounds.footprint(system, n)
    threads = max(1, min(threads, passes, int(0.5 * limits.memory() / tables)))
    limits.require_memory(
        threads * tables + len(sizes) * (100 + bits / 4), f"counting to size {n:,}"
    )
    step = LANES * min(_CHUNK // LANES, math.ceil(passes / (8 * threads if threads > 1 else 1)))
    chunks = [chosen[at : at + step] for at in range(0, len(chosen), step)]
    tree = primes.ProductTree([math.prod(chunk) for chunk in chunks])
    job = _Job(encoded, system.root, sizes, denominator, power)
    total = passes * encoded.work
    with progress.task("counting") as report:
        jobs = zip(chunks, tree.cofactors(), strict=True)
        threads *= total > _THREAD_WORK
        parts = list(
            in_order(job.run, jobs, threads, job.control, lambda: report(job.control.work / total))
        )
    found = []
    with progress.task("rebuilding the integers") as report:
        widths = [len(part) // len(sizes) for part in parts]
        for at in range(len(sizes)):
            pieces = [
                mpz.from_bytes(p[at * w : (at + 1) * w], "little")
                for p, w in zip(parts, widths, strict=True)
            ]
            found.append(tree.combine(pieces))
            report(at / len(sizes))
    scale = denominator**power
    return found if scale == 1 else [mpq(value, scale) for value in found]


def _most_bits(system: System, sizes: range) -> float:
    table = bounds.Bounds(system, sizes[-1])
    bits = max(table.log2(system.root, n) for n in sizes)
    if bits > 0:
        limits.require_bits(bits)
    return bits


def _most_fractions(system: System, sizes: range) -> int:
    """At least the number of fractional coefficients in any one product that makes up a count.

    With each of them replaced by 2^K and the others by 1, such a product is 2^(K · that number).
    """
    marker = mpz(1) << _MARKER_BITS
    table = bounds.Bounds(
        system.with_coefficients(lambda c: marker if c.denominator > 1 else 1), sizes[-1]
    )
    return int(max(0, *(table.log2(system.root, n) for n in sizes)) // _MARKER_BITS)


class _Job:
    """Counts, times denominator^power, modulo one chunk of primes: a piece of the remainder sum."""

    def __init__(
        self, encoded: Encoded, root: int, sizes: range, denominator: Number, power: int
    ) -> None:
        self.encoded, self.root, self.sizes = encoded, root, sizes
        self.denominator, self.power = denominator, power
        self.control = Control()
        self.avx2 = kernel.name() == "avx2"

    def run(self, job: tuple[list[int], Number]) -> bytearray:
        chunk, cofactor = job
        modulus = mpz(math.prod(chunk))
        values = [
            gmpy2.divm(c.numerator, c.denominator, modulus) for c in self.encoded.coefficients
        ]
        groups = [chunk[at : at + LANES] for at in range(0, len(chunk), LANES)]
        centred = array(
            "d", [(v + p // 2) % p - p // 2 for group in groups for v in values for p in group]
        )
        floats, residues = array("d", chunk), array("d", [0.0]) * (len(chunk) * len(self.sizes))
        kernel.native.count_modulo(
            self.encoded.equations, self.avx2, floats, centred, self.root, self.sizes[0], residues,
            self.control.shared,
        )  # fmt: skip
        scale = gmpy2.divm(pow(self.denominator, self.power, modulus), cofactor, modulus)
        others = [modulus // p for p in chunk]
        scales = array(
            "d", [gmpy2.divm(scale, other, p) for other, p in zip(others, chunk, strict=True)]
        )
        width = 4 * (modulus.bit_length() // 32 + 2)  # The sum is below 128 times the modulus.
        out = bytearray(width * len(self.sizes))
        basis = b"".join(other.to_bytes(width, "little") for other in others)
        kernel.native.combine_residues(residues, floats, scales, basis, out)
        return out
