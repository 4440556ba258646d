"""The jobs. Each checks that both sides agree, and yields rows."""

from __future__ import annotations

import itertools
import json
import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from measure import Run, best, cfgcount

from species_to_spec import read_tree

PEERS = Path(__file__).parent / "peers"
ROOT = Path(__file__).parent.parent
TREES = ROOT.parent / "shared/trees"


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


def timed_itself(*command: object) -> tuple[Run, Any]:
    """For a script that prints its own seconds, and an answer."""
    run = best(*command, times=1)
    seconds, answer = json.loads(run.output.splitlines()[-1])
    return run._replace(seconds=seconds), answer


def dltcount_counts(
    options: Namespace, jobs: list[tuple[str, str, int]], ours: list[str]
) -> Run | None:
    if not options.dltcount:
        return None
    Path("jobs.json").write_text(json.dumps(jobs))
    run, counts = timed_itself(
        sys.executable, PEERS / "dltcount_counts.py", options.dltcount, "jobs.json"
    )
    agree(
        all(abs(a - int(b)) * 10**11 < a for a, b in zip(counts, ours, strict=True)),
        "DLTcount's counts",
    )
    return run


def tree_to_count(options: Namespace) -> Iterator[Row]:
    if (path := TREES / "ale_cyano_ranks.nwk").exists():
        species = cfgcount("species", path, "--model", "rDLT", "-o", "job.grm")
        count = cfgcount("count", "job.grm", "-n", 80)
        ours = species.then(count)
        theirs = dltcount_counts(options, [(path.read_text(), "rDLT", 80)], [count.output])
        yield Row("tree file to count, rDLT, 36 species, n = 80", ours, "DLTcount", theirs, 100)


def survey_counts(options: Namespace) -> Iterator[Row]:
    ours, jobs = timed_itself(
        sys.executable, PEERS / "survey_counts.py", ROOT / "specs/surveys/paper.yaml", 401
    )
    theirs = dltcount_counts(
        options, [(tree, model, 50) for tree, model, _ in jobs], [count for *_, count in jobs]
    )
    yield Row(
        f"{len(jobs)} counting jobs of the paper's grid, one core", ours, "DLTcount", theirs, 100
    )


def large_count(options: Namespace) -> Iterator[Row]:
    ours = cfgcount("count", spec_of("random:25", "uDLT"), "-n", 1000)
    theirs = best(sys.executable, PEERS / "dot_products.py", "random:25", 1, 1000)
    agree(ours.output == theirs.output, "count")
    yield Row("count, uDLT, 25 species, n = 1,000", ours, "gmpy2 dot products", theirs, 60)


def series(options: Namespace) -> Iterator[Row]:
    for name, n in itertools.product("BR", (1000, 5000, 20_000)):
        job = f"all counts of {name} to n = {n:,}"
        ours, expected = timed_itself(sys.executable, PEERS / "series.py", "cfgcount", name, n)
        peers = [("newton", "Newton on FLINT", sys.executable, 2)]
        peers += [
            ("sage", "Sage", options.sage, 100),
            ("combstruct", "combstruct", options.combstruct, 100),
        ] * (n == 1000)
        for tool, peer, python, goal in peers:
            theirs, answer = (
                timed_itself(python, PEERS / "series.py", tool, name, n)
                if python
                else (None, expected)
            )
            agree(answer == expected, job)
            yield Row(job, ours, peer, theirs, goal)


def _million(spec: str, name: str) -> tuple[Run, int]:
    """Samples in this format to a file, and its bytes."""
    options = "--seed", 1, "--format", name, "-o", "samples"
    run = cfgcount("sample", spec, "-n", 30, "-m", 10**6, *options, times=1)
    with open("samples", "rb") as file:
        agree(sum(1 for _ in file) == 10**6 + (name == "events"), name)
        size = file.tell()
    Path("samples").unlink()
    return run, size


def terms_to_a_file(options: Namespace) -> Iterator[Row]:
    spec, rounds = spec_of("random:16", "uDLT"), []
    for _ in range(3):  # in turns, as the load drifts
        run, size = _million(spec, "term")
        blocks = f"count={size >> 20}"
        copied = best("dd", "if=/dev/zero", "of=zeros", "bs=1M", blocks, "status=none", times=1)
        Path("zeros").unlink()
        rounds.append((run, copied))
    ours, theirs = map(min, zip(*rounds, strict=True))
    job = "1,000,000 samples as term, uDLT, 16 species, n = 30"
    yield Row(job, ours, f"dd of {size / 1e9:.0f} GB", theirs, 1 / 2.5)


def many_samples(options: Namespace) -> Iterator[Row]:
    spec, tree = spec_of("random:16", "uDLT"), str(read_tree("random:16", seed=1))
    dltcount_counts(
        options, [(tree, "uDLT", 30)], [cfgcount("count", spec, "-n", 30, times=1).output]
    )

    def theirs() -> Run:
        """Its time for a million is its rate over 4,000, less the time to set up."""
        command = sys.executable, options.dltcount / "src/DLTcount.py", "newick", tree, "DLT", 30
        idle, busy = (best(*command, samples, times=1) for samples in (0, 4000))
        return busy._replace(seconds=(busy.seconds - idle.seconds) * 250)

    for name, goal in (("newick", 100), ("events", 100)):
        rounds = [(_million(spec, name)[0], options.dltcount and theirs()) for _ in range(2)]
        job = f"1,000,000 samples as {name}, uDLT, 16 species, n = 30"
        yield Row(
            job,
            min(run for run, _ in rounds),
            "DLTcount",
            options.dltcount and min(run for _, run in rounds),
            goal,
        )


def tree_samples(options: Namespace) -> Iterator[Row]:
    for job, sizes, count, goal in (
        ("a sample of B, n = 1,000", (1000, 1000), 50_000, 1000),
        ("a sample of B, within 5% of n = 100,000", (95_000, 105_000), 500, 10),
    ):
        script = PEERS / "tree_samples.py"
        ours, size = timed_itself(sys.executable, script, "cfgcount", *sizes, count)
        theirs, other = (
            timed_itself(options.usainboltz, script, "usainboltz", *sizes, 60)
            if options.usainboltz
            else (None, size)
        )
        agree(sizes[0] <= min(size, other) <= max(size, other) <= sizes[1], job)
        yield Row(job, ours, "usainboltz", theirs, goal)


def start_up(options: Namespace) -> Iterator[Row]:
    command = "sample", ROOT / "specs/binary_trees.grm", "-n", 10, "--seed", 1
    imports = sys.executable, "-c", "import lark, gmpy2, click"
    rounds = [(cfgcount(*command, times=1), best(*imports, times=1)) for _ in range(30)]
    ours, theirs = map(min, zip(*rounds, strict=True))
    agree(ours.output.count("Z") == 10, "start-up")
    yield Row("one small sample", ours, "importing lark, gmpy2 and click", theirs, 1 / 1.5)


def large_sample(options: Namespace) -> Iterator[Row]:
    ours = cfgcount("sample", spec_of("random:25", "uDLT"), "-n", 10_000, "--seed", 1)
    agree(ours.output.count("gene[") == 10_000, "one large sample")
    yield Row("one sample, uDLT, 25 species, n = 10,000", ours)


def analysis(options: Namespace) -> Iterator[Row]:
    for file, model, k in (
        ("ensembl_vertebrates.nwk", "uDLT", 262),
        ("ale_cyano_ranks.nwk", "rDLT", 36),
    ):
        if (TREES / file).exists():
            ours = cfgcount("asymptotics", spec_of(TREES / file, model), "--json")
            agree(abs(json.loads(ours.output)["check_ratio"] - 1) < 0.1, "asymptotics")
            yield Row(f"asymptotics, {model}, {k} species", ours)
    spec = spec_of("random:16", "uDLT")
    ours = cfgcount("stats", spec, "-n", 30, "--of", "duplication+loss+transfer", "--json")
    total = sum(map(int, json.loads(ours.output)["distribution"].values()))
    agree(total == int(cfgcount("count", spec, "-n", 30, times=1).output), "stats")
    yield Row("distribution of the score, uDLT, 16 species, n = 30", ours)
    yield Row(
        "mean and deviation of every mark, the same, n = 1,000", cfgcount("stats", spec, "-n", 1000)
    )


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
        ours, ordered = (
            cfgcount(command, spec_of(tree, model), *arguments)
            for model in ("uDLT-unordered", "uDLT")
        )
        yield Row(job.format("uDLT-unordered"), ours, "our uDLT", ordered, 0.5)


JOBS = [
    tree_to_count,
    survey_counts,
    large_count,
    series,
    terms_to_a_file,
    many_samples,
    tree_samples,
    start_up,
    unordered,
    large_sample,
    analysis,
]
