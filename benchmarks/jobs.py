"""The jobs. Each checks that both sides agree, and yields rows."""

from __future__ import annotations

import json
import os
import re
import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from measure import Run, best, cfgcount

from species_to_spec import read_tree

PEERS = Path(__file__).parent / "peers"
TREES = Path(__file__).parents[2] / "shared/trees"


class Row(NamedTuple):
    job: str
    ours: Run
    peer: str = ""
    theirs: Run | None = None  # None if there is no peer, or it is absent
    goal: float | None = None


def agree(condition: bool, job: str) -> None:
    if not condition:
        raise SystemExit(f"the answers differ: {job}")


def spec_of(tree: object, model: str) -> str:
    cfgcount("species", tree, "--model", model, "--seed", 1, "-o", "job.grm", times=1)
    return "job.grm"


def dltcount(options: Namespace, tree: str, model: str, n: int, samples: int) -> Run:
    return best(sys.executable, options.dltcount / "src/DLTcount.py", "newick", tree, model, n, samples, times=1)


def close_to_dltcount(ours: str, theirs: Run) -> bool:
    found = re.search(r"Number of histories of size \d+: (\d+)", theirs.output)
    return found is not None and abs(int(found[1]) - int(ours)) * 10**11 < int(ours)


def large_count(options: Namespace) -> Iterator[Row]:
    ours = cfgcount("count", spec_of("random:25", "uDLT"), "-n", 1000)
    theirs = best(sys.executable, PEERS / "dot_products.py", "random:25", 1, 1000)
    agree(ours.output == theirs.output, "count")
    yield Row("count, uDLT, 25 species, n = 1,000", ours, "gmpy2 dot products", theirs, 60)


def many_samples(options: Namespace) -> Iterator[Row]:
    spec, tree, theirs = spec_of("random:16", "uDLT"), str(read_tree("random:16", seed=1)), None
    if options.dltcount:  # Its time for a million is its rate over 5,000, less the time to set up.
        idle, busy = (dltcount(options, tree, "DLT", 30, samples) for samples in (0, 5000))
        agree(close_to_dltcount(cfgcount("count", spec, "-n", 30, times=1).output, idle), "samples")
        theirs = busy._replace(seconds=(busy.seconds - idle.seconds) * 200)
    for name, goal in (("term", 300),):
        ours = cfgcount("sample", spec, "-n", 30, "-m", 10**6, "--seed", 1, "--format", name, "-o", "samples")
        with open("samples", "rb") as file:
            agree(sum(1 for _ in file) == 10**6 + (name == "events"), name)
        Path("samples").unlink()
        yield Row(f"1,000,000 samples as {name}, uDLT, 16 species, n = 30", ours, "DLTcount", theirs, goal)


def large_sample(options: Namespace) -> Iterator[Row]:
    ours = cfgcount("sample", spec_of("random:25", "uDLT"), "-n", 10_000, "--seed", 1)
    agree(ours.output.count("gene[") == 10_000, "one large sample")
    yield Row("one sample, uDLT, 25 species, n = 10,000", ours)


def analysis(options: Namespace) -> Iterator[Row]:
    for file, model, k in (("ensembl_vertebrates.nwk", "uDLT", 262), ("ale_cyano_ranks.nwk", "rDLT", 36)):
        if (TREES / file).exists():
            ours = cfgcount("asymptotics", spec_of(TREES / file, model), "--json")
            agree(abs(json.loads(ours.output)["check_ratio"] - 1) < 0.1, "asymptotics")
            yield Row(f"asymptotics, {model}, {k} species", ours)
    spec = spec_of("random:16", "uDLT")
    ours = cfgcount("stats", spec, "-n", 30, "--of", "duplication+loss+transfer", "--json")
    total = sum(map(int, json.loads(ours.output)["distribution"].values()))
    agree(total == int(cfgcount("count", spec, "-n", 30, times=1).output), "stats")
    yield Row("distribution of the score, uDLT, 16 species, n = 30", ours)
    yield Row("mean and deviation of every mark, the same, n = 1,000", cfgcount("stats", spec, "-n", 1000))


def unordered(options: Namespace) -> Iterator[Row]:
    jobs = {
        "count, {}, 25 species, n = 1,000": ("random:25", "count", "-n", 1000),
        "300,000 samples, {}, 16 species, n = 30": (
            "random:16",
            "sample",
            "-n",
            30,
            "-m",
            300_000,
            "--seed",
            1,
            "-o",
            os.devnull,
        ),
    }
    for job, (tree, command, *arguments) in jobs.items():
        ours, ordered = (cfgcount(command, spec_of(tree, model), *arguments) for model in ("uDLT-unordered", "uDLT"))
        yield Row(job.format("uDLT-unordered"), ours, "our uDLT", ordered, 0.5)


JOBS = [large_count, many_samples, large_sample, unordered, analysis]
