"""The jobs on real gene trees. Each checks that both sides agree, and yields rows.

The data are David and Alm's 4,849 families on 100 species, in TreeLifeData/ of the repository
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

from jobs import PEERS, Row, agree
from measure import Run, best, cfgcount

FAMILIES = 4849
TOTAL_COST = 277_403
_SAMPLE_STEP = 16  # Capybara gets every 16th family: 304 of them.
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


def tree_of_life(options: Namespace) -> Iterator[Row]:
    if not options.treelife:
        return
    data = read_data(options.treelife)
    ours, rows = reconciled(data)
    one_core, same_rows = reconciled(data, "--threads", 1)
    costs = [int(row["cost"]) for row in rows]
    agree(sum(costs) == TOTAL_COST and rows == same_rows, "the costs of the tree of life")
    theirs = None
    if options.eccetera:
        files = "species.file=species.nwk", "gene.file=genes.nwk"
        model = "dated=0", "compute.TL=false", "compute.TD=false", "print.info=true"
        theirs = best(options.eccetera, *files, *model)
        found = re.findall(r"most parsimonious reconciliation: (\d+)", theirs.output)
        agree(list(map(int, found)) == costs, "ecceTERA's costs")  # Its counts are not exact.
    job = f"reconcile {FAMILIES:,} families, uDLT, 100 species"
    yield Row(job, ours, "ecceTERA", theirs, 5)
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


def deep_gene_trees(options: Namespace) -> Iterator[Row]:
    """Caterpillars with a gene of one species at every leaf: each node must be a duplication."""
    from species_to_spec import read_tree

    species = str(read_tree("random:100", seed=1))
    for depth in (1000, 10_000):
        tree = "(" * depth + "s1_0" + "".join(f",s1_{n + 1})" for n in range(depth)) + ";"
        ours, [row] = reconciled(Data(species, [tree]))
        agree((row["cost"], row["count"]) == (str(2 * depth), "1"), "a deep gene tree")
        yield Row(f"reconcile a gene tree {depth:,} deep, uDLT, 100 species", ours)


JOBS = [tree_of_life, tree_of_life_counts, deep_gene_trees]
