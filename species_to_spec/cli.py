"""The commands that this package adds to `cfgcount`."""

from __future__ import annotations

import click

from cfgcount import open_output
from species_to_spec import read_tree, to_spec


@click.command()
@click.argument("source", metavar="TREE")
@click.option("--model", required=True, metavar="M", help="uDL, uDLT, rDL, rDLT, rDT-SL, or a YAML file.")
@click.option("--seed", type=click.IntRange(min=0), metavar="S", help="By default one is drawn, and shown.")
@click.option("-o", "--output", metavar="FILE", help="Write here, whole or not at all.")
def species(source: str, model: str, seed: int | None, output: str | None) -> None:
    """Write the spec of all gene histories in a species tree.

    TREE is a file, -, a Newick string, caterpillar:K, balanced:K or random:K.
    """
    spec = to_spec(read_tree(source, seed=seed), model, seed=seed)
    with open_output(output) as out:
        out.write(str(spec).encode())
