"""The command `cfgcount reconcile`."""

from __future__ import annotations

from typing import Any

import click

from species_to_spec.families.command import Details, Options, family_options, report
from species_to_spec.families.genetrees.family import read_families
from species_to_spec.families.genetrees.supports import HEADER, support_lines
from species_to_spec.options import TreeCommand


@click.command(cls=TreeCommand)
@click.argument("words", metavar="SPECIES [GENES]...", nargs=-1, required=True)
@click.option(
    "--map", "maps", multiple=True, metavar="FILE",
    help="The species of each gene. By default it begins or ends the gene's name.",
)  # fmt: skip
@click.option("--unrooted", is_flag=True, help="Take in all rootings of each gene tree.")
@click.option(
    "--supports", metavar="FILE", help="Write the share of each event at each node of each tree."
)
@family_options("uDLT")
def reconcile(
    words: tuple[str, ...],
    maps: tuple[str, ...],
    unrooted: bool,
    supports: str | None,
    **shared: Any,
) -> None:
    """Count and sample the reconciliations of gene trees.

    It prints a row for each gene tree: the least cost, the exact number of reconciliations that
    have it, and their mean numbers of events.

    SPECIES is a tree as the command species takes it. GENES are files or folders of gene trees.
    Jane's NEXUS, with HOST, PARASITE and DISTRIBUTION, stands alone.

    \b
    Examples:
      cfgcount reconcile specs/apes.nwk specs/families --branches events.svg
      cfgcount reconcile specs/apes.nwk specs/families -m 2 --format nhx
    """
    options = Options(**shared)
    options.protect([*words, *maps], supports)
    species, *genes = options.sources(words)
    study, file = options.study(species)
    families = read_families(study.tree.species, file, genes, maps, unrooted)
    details = None if supports is None else Details(supports, HEADER, support_lines)
    report(study, families, options, details)
