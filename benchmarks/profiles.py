"""The jobs on real tables of genes per species. Each checks its answers, and yields rows.

The data are the 12,653 families of 12 mammals in examples/ of the repository hahnlab/CAFE5.
"""

from __future__ import annotations

import csv
import json
import math
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path

from jobs import PEERS, TREES, Row, agree, timed_itself
from measure import Run, cfgcount

from species_to_spec import SpeciesTree, read_tree

TREE, TABLE = TREES.parent / "profiles/mammals.nwk", TREES.parent / "profiles/mammals.txt"
_SAMPLE_STEP = 15  # The plain loop gets every 15th distinct profile, by size: 270 of 4,050.
_SMALL = 75  # genes: ten times as many is the size of the largest real family
_SMALL_STEP = 8

Profile = tuple[int, ...]


def rows_of(text: str) -> list[dict[str, str]]:
    return list(csv.DictReader(text.splitlines(), dialect="excel-tab"))


def read_data() -> tuple[SpeciesTree, list[Profile]]:
    tree = read_tree(TREE)
    rows = rows_of(TABLE.read_text())
    return tree, [tuple(int(row[name]) for name in tree.species) for row in rows]


def profiled(
    tree: SpeciesTree, profiles: Sequence[Profile], *options: object, times: int = 1
) -> tuple[Run, list[dict[str, str]], list[dict[str, str]]]:
    """Our run, its table and its branches, which must give back the genes of each species."""
    rows = [("family", *tree.species), *((at, *genes) for at, genes in enumerate(profiles))]
    Path("species.nwk").write_text(f"{tree}\n")
    Path("table.tsv").write_text("".join("\t".join(map(str, row)) + "\n" for row in rows))
    files = "species.nwk", "table.tsv", "--branches", "branches.tsv"
    run = cfgcount("profiles", *files, *options, times=times)
    branches = rows_of(Path("branches.tsv").read_text())
    found = {row["branch"]: float(row["genes"]) for row in branches}
    sums = zip(tree.species, map(sum, zip(*profiles, strict=True)), strict=True)
    agree(all(math.isclose(found[name], total) for name, total in sums), "the genes of each leaf")
    return run, rows_of(run.output), branches


def plain_loop(tree: SpeciesTree, profiles: Sequence[Profile]) -> Run:
    """It is timed on a sample of the distinct profiles, and its time is scaled up to them all."""
    distinct = sorted(set(profiles), key=lambda genes: (sum(genes), genes))
    sample = distinct[_SAMPLE_STEP // 2 :: _SAMPLE_STEP]
    by_name = (dict(zip(tree.species, genes, strict=True)) for genes in sample)
    by_node = [[genes.get(name, 0) for name in tree.names] for genes in by_name]
    Path("job.json").write_text(json.dumps({"children": tree.children, "profiles": by_node}))
    run, (counts, means) = timed_itself(sys.executable, PEERS / "profile_loop.py", "job.json")
    _, rows, branches = profiled(tree, sample)
    agree(counts == [[int(row["cost"]), row["count"]] for row in rows], "the plain loop's counts")
    for theirs, ours in zip(means, branches, strict=True):
        same = (math.isclose(float(ours[key]), theirs[key], abs_tol=1e-6) for key in theirs)
        agree(all(same), "the plain loop's branches")
    return run._replace(seconds=run.seconds * len(distinct) / len(sample))


def mammal_profiles(options: Namespace) -> Iterator[Row]:
    if not TABLE.exists():
        return
    tree, profiles = read_data()
    ours, rows, _ = profiled(tree, profiles, times=3)
    one_core, same_rows, _ = profiled(tree, profiles, "--threads", 1, times=3)
    agree(rows == same_rows, "the mammals on one core")
    theirs = plain_loop(tree, profiles)
    job = f"profiles of {len(profiles):,} families with branches, uDL, 12 species"
    yield Row(job, ours, "a gmpy2 loop", theirs, 30)
    yield Row(f"{job}, one core", one_core, "a gmpy2 loop", theirs, 30)
    yield Row(f"{job}, all histories", profiled(tree, profiles, "--all", "--origin", "root")[0])
    # Mere copies would be worked out once, so each goes to other species.
    turned = [genes[turn:] + genes[:turn] for turn in range(10) for genes in profiles]
    yield Row("profiles of ten times those families", profiled(tree, turned)[0])


def larger_profiles(options: Namespace) -> Iterator[Row]:
    if not TABLE.exists():
        return
    tree, profiles = read_data()
    small = sorted({genes for genes in profiles if sum(genes) <= _SMALL})[::_SMALL_STEP]
    job = f"profiles of {len(small)} families of up to {_SMALL} genes, uDL, 12 species"
    yield Row(job, profiled(tree, small)[0])
    tenfold = [tuple(10 * number for number in genes) for genes in small]
    yield Row("those with ten times the genes in each species", profiled(tree, tenfold)[0])
    wide = read_tree("random:120", seed=1)
    repeated = [genes * 10 for genes in small]
    yield Row("those with ten times the species, and so the genes", profiled(wide, repeated)[0])
    ours, [row], _ = profiled(tree, [(1,) * 12], "--model", "uDLT", times=3)
    agree((row["cost"], row["count"]) == ("0", "1"), "one gene in each species")
    yield Row("the profile of one gene in each of 12 species, uDLT", ours)


JOBS = [mammal_profiles, larger_profiles]
