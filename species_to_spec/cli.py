"""The commands that this package adds to `cfgcount`."""

from __future__ import annotations

import os
import re

import click

from cfgcount import open_output
from species_to_spec.models.expand import spec_text
from species_to_spec.models.graph import events_graph
from species_to_spec.models.model import load_model
from species_to_spec.models.wgd import with_wgd
from species_to_spec.options import MODELS, TreeCommand, origin_option, ranking_for, tree_options
from species_to_spec.trees.read import read_tree


@click.command(cls=TreeCommand)
@click.argument("words", metavar="TREE", nargs=-1, required=True)
@click.option("--model", required=True, metavar="M", help=MODELS)
@origin_option("root")
@click.option(
    "--dated", is_flag=True,
    help="Give sampled gene trees branch lengths. It needs a ranked model and a dated tree.",
)  # fmt: skip
@tree_options
@click.option(
    "--events-graph", "graph", is_flag=True, help="Write the events graph as DOT, not the spec."
)
@click.option("-o", "--output", metavar="FILE", help="Write here, whole or not at all.")
def species(
    words: tuple[str, ...],
    model: str,
    origin: str,
    dated: bool,
    tree: int | None,
    outgroup: tuple[str, ...],
    keep: tuple[str, ...],
    resolve_polytomies: bool,
    ranking: str | None,
    wgd: tuple[str, ...],
    seed: int | None,
    graph: bool,
    output: str | None,
) -> None:
    """Write the spec of all gene histories in a species tree.

    TREE is a Newick, NEXUS, NeXML or phyloXML file, -, a Newick string, caterpillar:K,
    balanced:K or random:K.

    \b
    Examples:
      cfgcount species specs/apes.nwk --model rDLT -o apes.grm
      cfgcount sample apes.grm -n 10 -m 3 --format newick
    """
    if words[1:] and not outgroup:
        raise click.UsageError(f"Got more than one TREE: {words[1]}")
    if dated and graph:
        raise click.UsageError("--dated is for the spec, so it does not go with --events-graph")
    # click gives an option one value, so the further names of an outgroup arrive beside TREE.
    source = next(
        (word for word in words if os.path.isfile(word) or re.search(r"^-$|^\(", word)), words[0]
    )
    outgroup += tuple(word for word in words if word is not source)
    loaded = load_model(model)
    found = read_tree(
        source, tree=tree, outgroup=outgroup, resolve_polytomies=resolve_polytomies,
        ranking=ranking_for(loaded, ranking), seed=seed, keep=keep or None,
    )  # fmt: skip
    pieces = (
        [events_graph(found, model, wgd=wgd)]
        if graph
        else spec_text(found, with_wgd(loaded, found, wgd), origin == "anywhere", dated=dated)
    )
    with open_output(output) as out:
        out.writelines(piece.encode() for piece in pieces)
