"""The command `rank`, which reads an object as a term, a derivation or a word."""

from __future__ import annotations

import json
import sys
from contextlib import suppress
from typing import BinaryIO

import click

from cfgcount import Error, Grammar, read_text
from cfgcount.cli.objects import default_format
from cfgcount.cli.options import on_spec, refuse_beside, write_lines
from cfgcount.ir.system import Number

_READABLE = ("term", "derivation", "word", "json-string")


@click.command()
@on_spec
@click.argument("term")
@click.option(
    "--format", type=click.Choice(_READABLE, case_sensitive=False),
    help="Read TERM only so. By default it is read as sample prints it, or else the other way.",
)  # fmt: skip
@click.option("--word", is_flag=True, help="Short for --format word.")
def rank(grammar: Grammar, out: BinaryIO, term: str, format: str | None, word: bool) -> None:
    """Print the index of an object among those of its size.

    TERM is a derivation, a term or a word. With -, each line of standard input is one.

    \b
    Example:
      cfgcount rank specs/dyck_words.grm '(())()'
    """
    if word:
        refuse_beside("--word", format=format)
        format = "word"
    if term != "-":
        write_lines(out, [_rank(grammar, term, format)])
        return
    for line, text in enumerate(_lines(format or default_format(grammar)), 1):
        try:
            write_lines(out, [_rank(grammar, text, format)])
        except Error as error:
            raise Error(
                error.message,
                file="<stdin>",
                text="\n" * (line - 1) + text,
                offset=line - 1 + (0 if format == "json-string" else error.offset or 0),
            ) from None


def _lines(format: str) -> list[str]:
    """Of standard input. Words are taken as they are, since any character may be part of one."""
    if format != "word" or not hasattr(sys.stdin, "buffer"):
        return read_text("-").rstrip("\n").split("\n")
    text = sys.stdin.buffer.read().decode(errors="surrogateescape")
    return text.removesuffix("\n").split("\n")


def _rank(grammar: Grammar, text: str, format: str | None) -> Number:
    if format == "json-string":
        return grammar.words.rank(_unquoted(text))
    if format is not None:
        return grammar.words.rank(text) if format == "word" else grammar.rank(text)
    if default_format(grammar) == "term":
        try:
            return grammar.rank(text)
        except Error:
            if not _is_word(grammar, text):
                raise
    elif not _is_word(grammar, text):
        with suppress(Error):  # If it is no term either, its fault as a word is the one to tell.
            return grammar.rank(text)
    return grammar.words.rank(text)


def _is_word(grammar: Grammar, text: str) -> bool:
    with suppress(Error):  # A spec with sets has none.
        return bool(grammar.words.parses(text))
    return False


def _unquoted(text: str) -> str:
    with suppress(ValueError):
        if text.lstrip().startswith('"'):
            return str(json.loads(text))
    raise Error('this is not a string of JSON, such as "a\\n"')
