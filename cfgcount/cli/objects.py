"""The commands that print objects."""

from __future__ import annotations

import os
from typing import BinaryIO

import click

from cfgcount import Error, Grammar
from cfgcount.cli.options import WHOLE, note, on_spec, size_option, streaming
from cfgcount.formats import custom


def _known_format(context: click.Context, parameter: click.Parameter, name: str) -> str:
    try:
        custom.require_known(name.lower())
    except Error as error:
        raise click.BadParameter(error.message) from None
    return name.lower()


format_option = click.option(
    "--format", default="term", metavar="F", callback=_known_format,
    help="term (the default), json, word, derivation, dot, or one that another package adds. An unknown name "
    "lists them all.",
)  # fmt: skip


@click.command()
@on_spec
@size_option
@click.option("-m", "count", type=WHOLE, default=1, metavar="COUNT", help="How many objects. [default: 1]")
@click.option("--seed", type=WHOLE, metavar="S", help="By default one is drawn, and shown.")
@format_option
def sample(grammar: Grammar, out: BinaryIO, n: int, count: int, seed: int | None, format: str) -> None:
    """Draw exactly uniform objects of a size, one a line."""
    grammar.samples(n, 0)  # Any error comes before the note, and the tables are made under a bar.
    if seed is None:
        seed = int.from_bytes(os.urandom(6))
        note(f"drawn with --seed {seed}")
    with streaming(out):
        grammar.write_samples(out, n, count, seed=seed, format=format)
