"""A source of objects + a format → their bytes, with a chosen end after each.

A word may hold any character. So objects are drawn with an end that UTF-8 never has, and are then
parted at it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import BinaryIO, Protocol
from warnings import warn

from cfgcount.errors import Error, require_type
from cfgcount.formats import custom
from cfgcount.formats.term import Term
from cfgcount.sampling import output
from cfgcount.sampling.productions import Productions, Trace
from cfgcount.sampling.requests import Request
from cfgcount.spec.expr import quoted

NO_TEXT = b"\xff"  # the byte that UTF-8 never has
JSON_STRING = "json-string"


class Source(Protocol):
    """A method raises any Error at once. What it returns may be read without the grammar's lock."""

    def terms(self, request: Request) -> Iterator[Term]: ...

    def text(self, request: Request, format: str | custom.Format) -> Iterator[bytes]:
        """In pieces of whole objects. In a format of tokens, each has the request's `end`."""


def require_writable(file: BinaryIO, format: str, end: bytes) -> None:
    """Checks these arguments of `write_samples`."""
    try:
        file.writelines([b""])
    except (AttributeError, TypeError, ValueError):
        found = type(file).__name__
        raise Error(
            f'write_samples takes a file that is open in mode "wb", not this {found}'
        ) from None
    require_type(format, str, "format is a name, such as json")
    require_type(end, bytes, "end is bytes")


def written(
    source: Source, request: Request, format: str, grammar: custom.Described, end: bytes
) -> Iterator[bytes]:
    """Unless `end` is a line end, each object is a whole document of its format."""
    if format == JSON_STRING:
        words = records(source.text(request.ending(NO_TEXT), "word"))
        return (quoted(word.decode()).encode() + end for word in words)
    seed = int.from_bytes(request.key)
    if end == b"\n":
        return source.text(request, custom.make(format, grammar, request.count, seed))
    writer = custom.make(format, grammar, 1, seed)
    if isinstance(writer, str):
        return _ended(source.text(request.ending(NO_TEXT), writer), end)
    return _ended(_documents(source.terms(request), writer), end)


def listed(
    productions: Productions, traces: Iterable[Trace], format: str | custom.Format, end: bytes
) -> Iterator[bytes]:
    """As `written`, for objects that are at hand."""
    if end == b"\n":
        return output.text(productions, traces, format)
    if isinstance(format, str):
        return _ended(output.text(productions, traces, format, NO_TEXT), end)
    return _ended(_documents(map(productions.term, traces), format), end)


def records(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """The objects of pieces in which each ends with NO_TEXT, without it."""
    for piece in pieces:
        yield from piece.split(NO_TEXT)[:-1]


def _documents(terms: Iterable[Term], format: custom.Format) -> Iterator[bytes]:
    for index, term in enumerate(terms):
        text = format.header() + format.text(term, index) + format.footer()
        yield text.removesuffix("\n").encode() + NO_TEXT


def _ended(pieces: Iterable[bytes], end: bytes) -> Iterator[bytes]:
    watching = end not in (b"", NO_TEXT)
    for piece in pieces:
        if watching and end in piece:
            name = "a zero byte" if end == b"\0" else repr(end)
            advice = f"the format {JSON_STRING} keeps them apart"
            warn(f"an object holds {name}, which also ends each object; {advice}", stacklevel=2)
            watching = False
        yield piece.replace(NO_TEXT, end)
