"""Newick text → its labels and punctuation, each with its place. Comments are skipped."""

from __future__ import annotations

import re
from typing import NamedTuple

from cfgcount import Error

COMMENT = r'\[(?:="[^"\n]*+"(?=[,\]])|=|[^\[\]=]++|\[[^\[\]]*+\])*+\]'
_BLANK = re.compile(rf"(?:\s++|{COMMENT})*+")
# What may follow a label: punctuation, a mark of PAML's, or the supports that IQ-TREE appends.
_AFTER = r"(?:\s*+(?:[(),:;\[]|\Z|[#$] ?[0-9.]++\s*+[),:;])|(?:/(?:[0-9.]++|NA))++[),:;])"
# A quote closes a label only before those, which lets 'O'Brien' through as well as 'O''Brien'.
QUOTED = "|".join(rf"{q}(?:[^{q}]++|{q}{q}|{q}(?!{_AFTER}|\s++{q}))*+{q}" for q in "'\"")
_TOKEN = re.compile(
    rf"""(?P<punctuation>[(),:;])|(?P<quoted>{QUOTED})|(?P<bare>[^(),:;\[\]'"][^(),:;\[\]]*+)"""
)
_FAULTS = {"[": "this comment is never closed", "]": "this ] closes no comment"}


class Token(NamedTuple):
    """`kind` is `bare` or `quoted` for a label, and else the punctuation itself."""

    kind: str
    text: str  # without quotes, or the blanks around it
    offset: int
    end: int


def skip_blanks(text: str, at: int) -> int:
    """The offset past white space and comments."""
    match = _BLANK.match(text, at)
    assert match
    return match.end()


def token_at(text: str, at: int) -> Token:
    """The next token; the end of the text is a `;`. Raises an Error for an open quote or [."""
    at = skip_blanks(text, at)
    if at == len(text):
        return Token(";", "", len(text.rstrip()), at)
    match = _TOKEN.match(text, at)
    if not match:
        raise Error(_FAULTS.get(text[at], "this quote is never closed"), offset=at)
    if match.lastgroup == "quoted":
        return Token("quoted", unquoted(match[0]), at, match.end())
    kind = "bare" if match.lastgroup == "bare" else match[0]
    return Token(kind, match[0].strip(), at, match.end())


def unquoted(label: str) -> str:
    """The text within the quotes. A line end there is the wrap of a long line."""
    return label[1:-1].replace(label[0] * 2, label[0]).replace("\n", "")
