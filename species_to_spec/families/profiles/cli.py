"""The command `cfgcount profiles`."""

from __future__ import annotations

from typing import Any

import click

from species_to_spec.families.command import Options, family_options, report
from species_to_spec.families.profiles.family import read_profiles
from species_to_spec.options import TreeCommand


@click.command(cls=TreeCommand)
@click.argument("words", metavar="SPECIES TABLE", nargs=-1, required=True)
@click.option(
    "--family", "wanted", multiple=True, metavar="ID", help="Only this family. Repeatable."
)
@family_options("uDL")
def profiles(words: tuple[str, ...], wanted: tuple[str, ...], **shared: Any) -> None:
    """Count and sample histories with given genes per species.

    It prints a row for each family: the least cost, the exact number of histories that have it,
    and their mean numbers of events.

    SPECIES is a tree as the command species takes it. TABLE has a row for each family and a column
    for each species, as CAFE, OrthoFinder and Roary write it: text or .xlsx.

    \b
    Example:
      cfgcount profiles specs/apes.nwk specs/apes_genes.tsv --branches sums.tsv
    """
    options = Options(**shared)
    options.protect(words)
    sources = options.sources(words)
    if len(sources) != 2:
        found = ", ".join(sources)
        raise click.UsageError(f"give a species tree and one table that exists, not: {found}")
    if sources == ["-", "-"]:
        raise click.UsageError("the tree and the table cannot both come from standard input")
    study, _ = options.study(sources[0], of_trees=False)
    report(study, read_profiles(study, sources[1], wanted or None), options)
