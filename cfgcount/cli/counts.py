"""`compile` and `count`."""

from __future__ import annotations

from typing import BinaryIO

import click

from cfgcount import Grammar, kernel, limits
from cfgcount.cli.options import (
    SIZES,
    SIZES_HELP,
    WHOLE,
    exactly_option,
    on_spec,
    refuse_beside,
    weights,
    words_option,
    write_lines,
)
from cfgcount.cli.words import note_if_ambiguous
from cfgcount.grammar import pipeline_of
from cfgcount.ir.system import Number

_FIRST = 10
_SHOWN_DIGITS = 60


@click.command()
@on_spec
@click.option(
    "-n", "n", type=WHOLE, default=_FIRST, metavar="N", help="Store the counts up to this size."
)
@click.option(
    "--print", "show", is_flag=True, help="Print the spec in cfgcount's own language instead."
)
def compile(grammar: Grammar, out: BinaryIO, n: int, show: bool) -> None:
    """Check a spec, store its tables, and show a summary.

    \b
    Examples:
      cfgcount compile specs/dyck_words.grm
      cfgcount compile specs/grammars/address.abnf --print
    """
    if show:
        out.write(str(pipeline_of(grammar).loaded.given.parsed()).encode())
        return
    counts, program = grammar.counts(n), pipeline_of(grammar).program
    summary = {
        "start": grammar.start,
        "rules": len(program.rules),
        "terminals": ", ".join(dict.fromkeys(terminal.label for terminal in grammar.terminals))
        or "none",
        "products": f"{pipeline_of(grammar).counter.system(n).convolutions:g} after factoring",
        "kernel": kernel.name(),
    }
    write_lines(
        out, [*(f"{key:<10} {value}" for key, value in summary.items()), "", "size       count"]
    )
    sizes = dict.fromkeys([*range(min(n, _FIRST) + 1), n])
    write_lines(out, (f"{size:<10} {_brief(counts[size])}" for size in sizes))


def _brief(count: Number) -> str:
    text = str(count)
    return text if len(text) <= _SHOWN_DIGITS else f"{text[:20]}… ({len(text):,} digits)"


@click.command()
@on_spec
@click.option("-n", "n", type=SIZES, metavar="N", help=SIZES_HELP)
@click.option("--upto", type=WHOLE, metavar="N", help="Print size<TAB>count for the sizes 0 to N.")
@words_option
@click.option("--word", metavar="TEXT", help="Print the number of parses of this text instead.")
@exactly_option
@weights
def count(
    grammar: Grammar,
    out: BinaryIO,
    n: int | range | None,
    upto: int | None,
    words: bool,
    word: str | None,
    exactly: dict[str, int],
) -> None:
    """Print the exact number of objects of a size.

    \b
    Examples:
      cfgcount count specs/dyck_words.grm -n 100
      cfgcount count specs/grammars/version.regex -n 5..8
    """
    if [n, upto, word].count(None) != 2:
        raise click.UsageError("Give either -n or --upto, or else --word.")
    if word is not None:
        refuse_beside("--word", words=words, exactly=exactly)
        write_lines(out, [grammar.words.parses(word)])
        return
    if words:
        refuse_beside("--words", exactly=exactly)
    if n is not None:
        write_lines(out, [grammar.words.count(n) if words else grammar.count(n, exactly=exactly)])
        largest = limits.sizes(n)[-1]
    else:
        assert upto is not None
        counts = grammar.words.counts(upto) if words else grammar.counts(upto, exactly=exactly)
        write_lines(out, (f"{size}\t{found!s}" for size, found in enumerate(counts)))
        largest = upto
    if not words:
        note_if_ambiguous(grammar, largest)
