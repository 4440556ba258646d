"""Text → tokens. One pattern does it, several times faster than lark's general lexer."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from gmpy2 import mpz

from cfgcount.errors import Error, Source
from cfgcount.limits import MAX_NESTING

# The pattern of a quoted string, to build others from.
STRING = r'"(?:[^"\\\n]|\\.)*+"'
_GAP = r"(?:\s|\#[^\n]*+)*+"
_SYMBOL = rf"""[^\W\d]\w*+(?:[ \t]*+\[(?:[^\]\["\#]++|{STRING}|\#[^\n]*+)*+\])?"""
SYMBOL = re.compile(_SYMBOL)
_TOKEN = re.compile(
    rf"""[^\S\n]*+(?:
        (?P<FLAT_CALL>{_SYMBOL}\({_SYMBOL}(?:,[ ]?{_SYMBOL})*+\)) | (?P<SYMBOL>{_SYMBOL})
      | (?P<_COMMA>,){_GAP} | (?P<_OPEN>\() | (?P<_CLOSE>\)) | (?P<_EQUALS>=){_GAP}
      | {_GAP}(?P<_PLUS>[+|∪]){_GAP} | (?P<_TIMES>[*×]){_GAP}
      | (?P<_POWER>\^)(?!{_GAP}[0-9]++{_GAP}\^){_GAP}
      | (?P<NUMBER>[0-9]++) | (?P<STRING>{STRING}) | (?P<_DOTS>\.\.)
      | (?P<_END>[\n;\#]|\Z)(?:(?<=\#)[^\n]*+)?{_GAP} | (?P<other>.))""",
    re.VERBOSE,
)
_TAG = re.compile(rf"{_GAP}(?:([\w.-]+)|({STRING})){_GAP}([,\]])")
_PLAIN_TAGS = re.compile(r"\[\w+(?:, \w+)*\]")
_HINTS = {
    '"': "this string is not closed on its line",
    "[": "this [ is not closed, or follows no name",
    "'": "a string takes double quotes",
    "“": 'a string takes straight quotes, as in "a"',
    "^": "a power of a power needs brackets, as in (A^2)^3",
    "-": "a spec has no subtraction and no negative numbers",
    ".": "a constant is a whole number",
    "/": "a constant is a whole number",
    ":": "a rule is written Name = …",
}


class Token(NamedTuple):
    """`type` is a terminal of the lark grammar, and `offset` is where `value` begins."""

    type: str
    value: str
    offset: int


def tokens(source: Source) -> Iterator[Token]:
    """The tokens of a spec. A line end inside brackets is skipped."""
    assert source.text is not None
    opened: list[int] = []
    for match in _TOKEN.finditer(source.text):
        kind = match.lastgroup or ""
        value, offset = match[kind], match.start(kind)
        if len(opened) == MAX_NESTING and kind in ("_OPEN", "FLAT_CALL"):
            raise source.error(f"brackets nest deeper than the limit of {MAX_NESTING}", offset)
        if kind == "_OPEN":
            opened.append(offset)
        elif kind == "_CLOSE" and opened:
            opened.pop()
        elif kind == "_END" and opened:
            if value in ("", ";"):
                raise source.error("this bracket is never closed", opened[-1])
            continue
        elif kind == "other":
            raise source.error(
                _HINTS.get(value, f"the character {value!r} has no meaning here"), offset
            )
        yield Token(kind, value, offset)


def string(source: Source, text: str, offset: int) -> str:
    """The value of a quoted string."""
    try:
        value: str = json.loads(text, strict=False)
        value.encode()
    except json.JSONDecodeError as error:
        raise source.error("this is not one of JSON's escapes", offset + error.pos) from None
    except UnicodeEncodeError:
        raise source.error("this string holds half of a surrogate pair", offset) from None
    return value


def name_and_tags(source: Source, token: Token) -> tuple[str, tuple[str, ...]]:
    """The two parts of a SYMBOL such as `m[x, "y z"]`."""
    text = token.value
    bracket = text.find("[")
    if bracket < 0:
        return text, ()
    if _PLAIN_TAGS.fullmatch(text, bracket):
        return text[:bracket].rstrip(), tuple(text[bracket + 1 : -1].split(", "))
    tags, at = [], bracket + 1
    while at < len(text):
        match = _TAG.match(text, at)
        if not match:
            message = 'expected a tag: a word, or text in quotes as in m[x, "y z"]'
            raise source.error(message, token.offset + at)
        tags.append(match[1] or string(source, match[2], token.offset + match.start(2)))
        at = match.end()
    return text[:bracket].rstrip(), tuple(tags)


@contextmanager
def placed(offset: int) -> Iterator[None]:
    """Gives a place to an error that has none."""
    try:
        yield
    except Error as error:
        raise Error(
            error.message, offset=offset if error.offset is None else error.offset
        ) from None


def number(token: Token) -> int:
    """The value of a NUMBER. Python's own ints refuse to read 4,300 digits."""
    return int(mpz(token.value, 10))
