"""The jobs on gene trees. Each checks that both sides agree, and yields rows.

The real ones are David and Alm's 4,849 families on 100 species, in TreeLifeData/ of the repository
rlhadas/medoids. Each file has the species tree, the gene tree, and lines of gene:species.
"""

from __future__ import annotations

import csv
import json
import re
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from jobs import PEERS, TREES, Row, agree
from measure import Run, best, cfgcount

FAMILIES = 4849
TOTAL_COST = 277_403
_SAMPLE_STEP = 16  # Capybara gets every 16th family: 304 of them.
# With these, a family of 40 genes has about 5 duplications, 9 transfers and 7 losses.
_RARE_EVENTS = "duplication=1/100", "transfer=1/2000", "loss=1/10", "escape=1/50", "divergence=1/50"
_SAMPLED_FAMILIES = 3000
_INNER_LABEL = re.compile(r"(?<=\))[^(),;]+")
_LEAF = re.compile(r"(?<=[(,])[^(),;]+")


class Data(NamedTuple):
    """Newick, with no inner labels. A gene is named species_gene."""

    species: str
    gene_trees: list[str]


def read_data(folder: Path) -> Data:
    species, gene_trees = set(), []
    for path in sorted(folder.glob("*.newick")):
        host, tree, *lines = path.read_text().split()
        species.add(_INNER_LABEL.sub("", host))
        gene_trees.append(_renamed(tree, dict(line.split(":") for line in lines)))
    agree(len(species) == 1 and len(gene_trees) == FAMILIES, "the files of TreeLifeData")
    return Data(species.pop(), gene_trees)


def _renamed(tree: str, species_of: dict[str, str]) -> str:
    return _LEAF.sub(lambda gene: f"{species_of[gene[0]]}_{gene[0]}", _INNER_LABEL.sub("", tree))


def reconciled(data: Data, *options: object) -> tuple[Run, list[dict[str, str]]]:
    """Our run, and its table. It leaves the files species.nwk and genes.nwk for a peer."""
    Path("species.nwk").write_text(data.species + "\n")
    Path("genes.nwk").write_text("\n".join([*data.gene_trees, ""]))
    run = cfgcount("reconcile", "species.nwk", "genes.nwk", *options)
    return run, list(csv.DictReader(run.output.splitlines(), dialect="excel-tab"))


def eccetera(options: Namespace, costs: list[int], *settings: str) -> Run | None:
    """On the files that `reconciled` left. Only costs are compared: its counts are not exact."""
    if not options.eccetera:
        return None
    files = "species.file=species.nwk", "gene.file=genes.nwk"
    run = best(options.eccetera, *files, *settings)
    found = re.findall(r"most parsimonious reconciliation: (\d+)", run.output)
    agree(list(map(int, found)) == costs, "ecceTERA's costs")
    return run


def tree_of_life(options: Namespace) -> Iterator[Row]:
    if not options.treelife:
        return
    data = read_data(options.treelife)
    ours, rows = reconciled(data)
    one_core, same_rows = reconciled(data, "--threads", 1)
    costs = [int(row["cost"]) for row in rows]
    agree(sum(costs) == TOTAL_COST and rows == same_rows, "the costs of the tree of life")
    model = "dated=0", "compute.TL=false", "compute.TD=false"
    theirs = eccetera(options, costs, *model, "print.info=true")  # So it counts, as we do.
    job = f"reconcile {FAMILIES:,} families, uDLT, 100 species"
    yield Row(job, ours, "ecceTERA", theirs, 10)
    yield Row(f"{job}, one core", one_core, "ecceTERA", theirs, 5)
    tenfold, rows = reconciled(data._replace(gene_trees=data.gene_trees * 10))
    agree([int(row["cost"]) for row in rows] == costs * 10, "ten times the families")
    yield Row("reconcile ten times those families", tenfold)


def tree_of_life_counts(options: Namespace) -> Iterator[Row]:
    if not options.treelife:
        return
    data = read_data(options.treelife)
    data = data._replace(gene_trees=data.gene_trees[::_SAMPLE_STEP])
    ours, rows = reconciled(data)
    theirs = None
    if options.capybara:
        driver = PEERS / "capybara_counts.py"
        theirs = best(options.capybara, driver, "species.nwk", "genes.nwk")
        counts = json.loads(theirs.output.splitlines()[-1])
        agree(counts == [int(row["count"]) for row in rows], "Capybara's counts")
    yield Row(f"reconcile {len(rows)} of those families", ours, "Capybara", theirs, 100)


def ghost_lineage(options: Namespace) -> Iterator[Row]:
    """On gene trees that we sample in a dated tree. By default, ecceTERA gives only costs."""
    path = TREES.parent / "families/cyano_species.nwk"
    if not path.exists():
        return
    model = "--model", "rDLT-ghost"
    cfgcount("species", path, *model, "-o", "job.grm", times=1)
    weights = [word for weight in _RARE_EVENTS for word in ("--weight", weight)]
    wanted = "-n", 40, "-m", _SAMPLED_FAMILIES, "--seed", 1, "--format", "newick"
    trees = cfgcount("sample", "job.grm", *wanted, *weights, times=1).output.split()
    data = Data(path.read_text().strip(), trees)
    ours, rows = reconciled(data, *model)
    one_core, same_rows = reconciled(data, *model, "--threads", 1)
    agree(len(rows) == _SAMPLED_FAMILIES and rows == same_rows, "the sampled families")
    theirs = eccetera(options, [int(row["cost"]) for row in rows], "dated=2")
    job = f"reconcile {len(rows):,} sampled families, rDLT-ghost, 36 species"
    yield Row(job, ours, "ecceTERA", theirs, 5)
    yield Row(f"{job}, one core", one_core, "ecceTERA", theirs)


def deep_gene_trees(options: Namespace) -> Iterator[Row]:
    """Caterpillars with a gene of one species at every leaf: each node must be a duplication."""
    from species_to_spec import read_tree

    species = str(read_tree("random:100", seed=1))
    for depth in (1000, 10_000):
        tree = "(" * depth + "s1_0" + "".join(f",s1_{n + 1})" for n in range(depth)) + ";"
        ours, [row] = reconciled(Data(species, [tree]))
        agree((row["cost"], row["count"]) == (str(2 * depth), "1"), "a deep gene tree")
        yield Row(f"reconcile a gene tree {depth:,} deep, uDLT, 100 species", ours)


JOBS = [tree_of_life, tree_of_life_counts, ghost_lineage, deep_gene_trees]
