"""The command `ambiguity`, and what other commands say of words."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, BinaryIO

import click

from cfgcount import Error, Grammar
from cfgcount.cli.options import WHOLE, json_option, note, on_spec, write_lines
from cfgcount.grammar import pipeline_of
from cfgcount.spec.expr import quoted
from cfgcount.spec.spec import origin_of

if TYPE_CHECKING:
    from cfgcount.words.ambiguity import Ambiguity

_GLANCE_STEPS, _GLANCE_SIZE = 40_000, 64  # before a count, which they delay by about 0.1 s
_DOUBT = 0.05  # of the bound that is given after random trials


@click.command()
@on_spec
@click.option("-n", "n", type=WHOLE, required=True, metavar="N", help="The largest size to try.")
@json_option
def ambiguity(grammar: Grammar, out: BinaryIO, n: int, as_json: bool) -> None:
    """Search for a shortest word that has two derivations.

    \b
    Example:
      echo 'E = "x" + E * "-" * E' | cfgcount ambiguity - -n 10
    """
    found = grammar.words.ambiguity(n)
    if as_json:
        derivations = [f"{term:derivation}" for term in found.derivations]
        write_lines(out, [json.dumps(found._asdict() | {"derivations": derivations})])
    else:
        write_lines(out, _report(found, n))
    _note_replaced_rules(grammar)


def _note_replaced_rules(grammar: Grammar) -> None:
    from cfgcount.importers.finishing import listing

    origin = origin_of(pipeline_of(grammar).loaded.given.parsed())
    if origin.as_read and origin.as_read.replaced:
        note(
            "these rules are ambiguous as written, but regular, so they were rewritten to make "
            f"each word in one way: {listing(list(origin.as_read.replaced), origin)}"
        )


def _report(found: Ambiguity, n: int) -> Iterator[str]:
    if found.proven:
        yield "Unambiguous at every size: one character ahead, a parser never has a choice."
    elif found.word is not None:
        yield f"Ambiguous: the word {quoted(found.word)} has these derivations, if not more:"
        shown = list(found.outlines)
        if len(set(shown)) == 1:  # The two differ within one rule.
            shown = [f"{term:derivation}" for term in found.derivations]
        yield from (f"  {line}" for line in shown)
        if max(term.size for term in found.derivations) == found.checked + 1:
            yield "No smaller word has two."
        else:
            yield f"It was drawn at random. No word of size up to {found.checked} has two."
    else:
        yield f"No word of size up to {found.checked} has two derivations: all were checked."
        for size, trials in found.trials.items():
            share = 1 - _DOUBT ** (1 / trials)
            yield (
                f"Nor has any of {trials:,} random ones of size {size}: with {1 - _DOUBT:.0%} "
                f"confidence, under {share:.1%} of those derivations share their word."
            )
        rest = "Larger sizes were not tried" if found.checked == n else "That proves no more"
        yield f"{rest}, so the grammar may still be ambiguous."


def note_if_ambiguous(grammar: Grammar, n: int) -> None:
    """For a count up to size n of a grammar of text, whose user may well expect words."""
    stages = pipeline_of(grammar)
    if not stages.program.by_length:
        return
    from cfgcount.words.ambiguity import search
    from cfgcount.words.language import Language

    with suppress(Error):  # The count stands even if the spec has no words.
        word = search(Language(stages), min(n, _GLANCE_SIZE), _GLANCE_STEPS).word
        if word is not None:
            note(
                f"the grammar is ambiguous: {quoted(word)} has several derivations, "
                "and each is counted; --words counts words"
            )
