"""Jobs beside release 2e42ad2 of cfgcount itself, as whole commands with a cold cache."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from jobs import Row, agree, spec_of
from measure import CFGCOUNT, Run, best, cfgcount

PEER = "2e42ad2"
LOWERED = [  # the spec, the command, the size and the goal
    ("T = Z * MSet(T)", "count", 5000, 15),
    ("T = Z * MSet(T)", "sample", 5000, 20),
    ("labelled; T = Z * Set(T)", "sample", 2000, 25),
    ("labelled; S = Set(Set(Z, min=1))", "sample", 2000, 15),
    ("S = Cycle(Z + Z)", "count", 10_000, 20),
    ("S = Seq(Z + Z*Z)", "count", 1_000_000, 40),
]


def _beside_release(options: Namespace, job: str, goal: float, *command: object) -> Row:
    ours = cfgcount(*command)
    theirs = best(options.released, *command) if options.released else None
    if theirs and command[0] == "count":
        agree(ours.output == theirs.output, job)
    elif theirs:
        agree(ours.output.count("Z") == theirs.output.count("Z"), job)
    return Row(job, ours, PEER, theirs, goal)


def lowered(options: Namespace) -> Iterator[Row]:
    for text, command, n, goal in LOWERED:
        Path("job.grm").write_text(text)
        seed = ["--seed", 1] * (command == "sample")
        job = f"{command}, `{text}`, n = {n:,}"
        yield _beside_release(options, job, goal, command, "job.grm", "-n", n, *seed)


def long_specs(options: Namespace) -> Iterator[Row]:
    for model, k in (("rDLT", 150), ("uDLT", 10_000)):
        job, spec = f"count, {model}, {k:,} species, n = 10", spec_of(f"random:{k}", model)
        yield _beside_release(options, job, 5, "count", spec, "-n", 10)


def long_series(options: Namespace) -> Iterator[Row]:
    job, spec = "count, uDLT, 25 species, n = 3,000", spec_of("random:25", "uDLT")
    yield _beside_release(options, job, 3, "count", spec, "-n", 3000)


def longest_series(options: Namespace) -> Iterator[Row]:
    job, spec = "count, uDLT, 25 species, n = 10,000", spec_of("random:25", "uDLT")
    yield _beside_release(options, job, 6, "count", spec, "-n", 10_000)


def longest_spec(options: Namespace) -> Iterator[Row]:
    def both_steps(executable: object) -> Run:
        tree = "random:1000", "--model", "rDLT", "--seed", 1
        written = best(executable, "species", *tree, "-o", "job.grm")
        return written.then(best(executable, "count", "job.grm", "-n", 10))

    job, ours = "tree to count, rDLT, 1,000 species, n = 10", both_steps(CFGCOUNT)
    theirs = both_steps(options.released) if options.released else None
    agree(not theirs or ours.output == theirs.output, job)
    yield Row(job, ours, PEER, theirs, 8)


JOBS = [lowered, long_specs, long_series, longest_series, longest_spec]
