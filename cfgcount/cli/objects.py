"""The commands that print objects."""

from __future__ import annotations

import os
from typing import BinaryIO

import click

from cfgcount import Grammar
from cfgcount.cli.options import WHOLE, note, on_spec, size_option, streaming
from cfgcount.formats.tokens import SPELLINGS


@click.command()
@on_spec
@size_option
@click.option("-m", "count", type=WHOLE, default=1, metavar="COUNT", help="How many objects. [default: 1]")
@click.option("--seed", type=WHOLE, metavar="S", help="By default one is drawn, and shown.")
@click.option("--format", type=click.Choice(list(SPELLINGS)), default="term")
def sample(grammar: Grammar, out: BinaryIO, n: int, count: int, seed: int | None, format: str) -> None:
    """Draw exactly uniform objects of a size, one a line."""
    grammar.samples(n, 0)  # Any error comes before the note, and the tables are made under a bar.
    if seed is None:
        seed = int.from_bytes(os.urandom(6))
        note(f"drawn with --seed {seed}")
    with streaming(out):
        grammar.write_samples(out, n, count, seed=seed, format=format)
