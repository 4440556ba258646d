"""What needs no peer: the kernel's rate, the second thread, and jobs ten times as large."""

from __future__ import annotations

import os
import shutil
import time
from collections.abc import Iterator
from pathlib import Path

from jobs import spec_of
from measure import Run, best, cfgcount

import cfgcount as library
from cfgcount import kernel
from cfgcount.counting import modular, primes
from cfgcount.counting.counter import merged_for
from cfgcount.grammar import pipeline_of
from species_to_spec import read_tree, to_spec


def kernel_rate() -> Iterator[str]:
    """By blocks the kernel does fewer multiply-adds than it is credited with here."""
    if kernel.name() != "avx2" or not shutil.which("cc"):
        yield "The kernel's share of the peak is skipped: it needs AVX2 and a C compiler."
        return
    best("cc", "-O3", "-mavx2", "-mfma", Path(__file__).with_name("peak.c"), "-o", "peak", times=1)
    peak = float(best("./peak").output)
    grammar = library.compile(to_spec(read_tree("random:25", seed=1), "uDLT"))
    system = merged_for(pipeline_of(grammar).counter.system(0), 10, through_unions=True)[0]
    for n in (1000, 2000):
        times, bits = [], grammar.count(n).bit_length()
        for _ in range(3):
            began = time.perf_counter()
            modular.counts(system, range(n, n + 1), modular.Scale(), bits, 1)
            times.append(time.perf_counter() - began)
        rate = len(primes.covering(bits)) * system.convolutions * n * n / 2 / min(times)
        yield (
            f"Counting uDLT, 25 species, n = {n:,}, on one core: "
            f"as fast as the schoolbook method at {rate / 1e9:.1f} billion multiply-adds a second, "
            f"which would be {rate / peak:.0%} of the AVX2 peak of {peak / 1e9:.1f}. "
            "By blocks the kernel does fewer, so this can pass 100%."
        )


def _compared(job: str, change: str, before: Run, after: Run) -> str:
    memory = f"{before.megabytes:.0f} → {after.megabytes:.0f} MB"
    return f"| {job} | {change} | {after.seconds / before.seconds:.3g}× | {memory} |"


def growth() -> Iterator[str]:
    def count(k: int, n: int, *more: object) -> Run:
        return cfgcount("count", spec_of(f"random:{k}", "uDLT"), "-n", n, *more)

    def sample(k: int, n: int, m: int, *more: object) -> Run:
        return cfgcount(
            "sample",
            spec_of(f"random:{k}", "uDLT"),
            "-n",
            n,
            "-m",
            m,
            "--seed",
            1,
            "-o",
            os.devnull,
            *more,
        )

    yield "| Job, in uDLT | Change | Time | Memory |\n|---|---|---|---|"
    counted, sampled = count(25, 1000), sample(16, 30, 10**6)
    yield _compared(
        "count, 25 species, n = 1,000", "1 → 2 threads", count(25, 1000, "--threads", 1), counted
    )
    yield _compared(
        "1,000,000 samples, 16 species, n = 30",
        "1 → 2 threads",
        sample(16, 30, 10**6, "--threads", 1),
        sampled,
    )
    yield _compared("count, n = 1,000", "25 → 250 species", counted, count(250, 1000))
    yield _compared("count, 25 species", "n = 300 → 3,000", count(25, 300), count(25, 3000))
    yield _compared(
        "1,000,000 samples, n = 30", "16 → 160 species", sampled, sample(160, 30, 10**6)
    )
    yield _compared(
        "1,000,000 samples, 16 species", "n = 30 → 300", sampled, sample(16, 300, 10**6)
    )
    yield _compared("samples, 16 species, n = 30", "1 → 10 million", sampled, sample(16, 30, 10**7))
