"""The commands that print objects."""

from __future__ import annotations

import os
from itertools import chain
from typing import Any, BinaryIO

import click
from gmpy2 import mpz

from cfgcount import Error, Grammar, limits
from cfgcount.cli.corpus import Corpus
from cfgcount.cli.options import (
    WHOLE,
    exactly_option,
    note,
    on_spec,
    refuse_beside,
    size_option,
    sizes_option,
    streaming,
    targets,
    weights,
    words_option,
)
from cfgcount.formats import custom
from cfgcount.grammar import pipeline_of
from cfgcount.sampling import output, records


def _known_format(
    context: click.Context, parameter: click.Parameter, name: str | None
) -> str | None:
    if name is None:
        return None
    try:
        custom.require_known(name.lower())
    except Error as error:
        raise click.BadParameter(error.message) from None
    return name.lower()


format_option = click.option(
    "--format", metavar="F", callback=_known_format,
    help="term, json, word, json-string, derivation, dot, or one that another package adds. An "
    "unknown name lists them all. [default: word if size is length, else term]",
)  # fmt: skip
end_option = click.option(
    "--null", "end", is_flag=True, callback=lambda _, __, null: b"\0" if null else b"\n",
    help="End each object with a zero byte, not a line end.",
)  # fmt: skip


def default_format(grammar: Grammar) -> str:
    """A grammar of text, as an imported one is, prints as text."""
    return "word" if pipeline_of(grammar).program.by_length else "term"


@click.command()
@on_spec
@sizes_option
@click.option(
    "-m", "count", type=WHOLE, default=1, metavar="COUNT", help="How many objects. [default: 1]"
)
@click.option("--seed", type=WHOLE, metavar="S", help="By default one is drawn, and shown.")
@click.option("--distinct", is_flag=True, help="Draw without replacement.")
@words_option
@click.option(
    "--tolerance",
    metavar="T",
    help="Allow any size within this share of N, as 0.05. Takes linear time.",
)
@format_option
@end_option
@click.option("--files", metavar="DIR", help="Write each object to a file of its own, in here.")
@exactly_option
@weights
@targets
def sample(
    grammar: Grammar,
    out: BinaryIO,
    n: int | range,
    count: int,
    seed: int | None,
    words: bool,
    format: str | None,
    end: bytes,
    files: str | None,
    **how: Any,
) -> None:
    """Draw exactly uniform objects of a size, one a line.

    \b
    Examples:
      cfgcount sample specs/binary_trees.grm -n 8 -m 3 --seed 1
      cfgcount sample specs/grammars/address.abnf -n 20..40 -m 5
    """
    if files is not None and (end == b"\0" or click.get_current_context().params["output"]):
        raise click.UsageError("--files goes with neither --null nor -o.")
    if words:
        refuse_beside("--words", tolerance=how.pop("tolerance"), exactly=how.pop("exactly"))
    source = grammar.words if words else grammar
    format = format or ("word" if words else default_format(grammar))
    # Any error comes before the note, and the tables are made under a bar.
    source.samples(n, 0, **how)
    if seed is None:
        seed = int.from_bytes(os.urandom(6))
        note(f"drawn with --seed {seed}")
    if files is not None:
        out, end = Corpus(files, seed, count), records.NO_TEXT
    with streaming(out):
        source.write_samples(out, n, count, seed=seed, format=format, end=end, **how)


@click.command()
@on_spec
@sizes_option
@format_option
@end_option
def enumerate(
    grammar: Grammar, out: BinaryIO, n: int | range, format: str | None, end: bytes
) -> None:
    """List all objects of a size, in order.

    \b
    Example:
      cfgcount enumerate specs/dyck_words.grm -n 6 --format word
    """
    order = pipeline_of(grammar).order
    sizes = limits.sizes(n)
    largest = order.all(sizes[-1])  # Any error comes before the first object.
    objects = chain(chain.from_iterable(map(order.all, sizes[:-1])), largest)
    writer = custom.make(format or default_format(grammar), grammar, sum(map(order.total, sizes)))
    with streaming(out):
        out.writelines(records.listed(order.productions, objects, writer, end))


@click.command()
@on_spec
@size_option
@click.argument("index")
@format_option
def unrank(grammar: Grammar, out: BinaryIO, n: int, index: str, format: str | None) -> None:
    """Print the object of a size at INDEX, from 0.

    \b
    Example:
      cfgcount unrank specs/dyck_words.grm -n 6 3 --format word
    """
    # This is not click's integer, which ends at 4,300 digits.
    if not (index.isascii() and index.isdigit()):
        raise click.BadParameter("it must be a whole number", param_hint="INDEX")
    order = pipeline_of(grammar).order
    trace = order.at(limits.size(n), mpz(index, 10))
    writer = custom.make(format or default_format(grammar), grammar, 1)
    out.writelines(output.text(order.productions, [trace], writer))
