"""The one error that the library raises for bad input, and the texts that errors point into."""

from __future__ import annotations

from collections.abc import Iterable
from types import UnionType
from typing import NamedTuple

_EXCERPT_REACH = 60  # characters shown on each side of the caret


class Error(Exception):
    """Bad input, or a job past a limit. `line` and `column` count from 1, or are None."""

    def __init__(
        self,
        message: str,
        *,
        file: str | None = None,
        text: str | None = None,
        offset: int | None = None,
    ) -> None:
        super().__init__(message)
        self.message = message
        self.file = file
        self.offset = offset
        self.line: int | None = None
        self.column: int | None = None
        self._excerpt = ""
        if text is not None and offset is not None:
            begin = text.rfind("\n", 0, offset) + 1
            self.line = text.count("\n", 0, offset) + 1
            self.column = offset - begin + 1
            before = text[max(begin, offset - _EXCERPT_REACH) : offset]
            after = text[offset : offset + _EXCERPT_REACH].partition("\n")[0]
            shown = "".join(c if c.isprintable() else " " for c in before + after)
            self._excerpt = f"\n    {shown}\n    {' ' * len(before)}^"

    def __str__(self) -> str:
        place = ":".join(
            str(part) for part in (self.file, self.line, self.column) if part is not None
        )
        return f"{place}{': ' if place else ''}{self.message}{self._excerpt}"


class Source(NamedTuple):
    """A text and the name of its file."""

    file: str | None = None
    text: str | None = None

    def error(self, message: str, offset: int | None) -> Error:
        return Error(message, file=self.file, text=self.text, offset=offset)


def require_type(value: object, kinds: type | UnionType, expected: str) -> None:
    """`expected` begins the message, as in "rank takes a Term or its text"."""
    if not isinstance(value, kinds):
        found = "None" if value is None else f"this {type(value).__name__}"
        raise Error(f"{expected}, not {found}")


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message that offers the nearest known name, or nothing."""
    from difflib import get_close_matches

    names = sorted(known)
    near = [n for n in names if n.lower() == name.lower()] or get_close_matches(
        name, names, n=1, cutoff=0.5
    )
    return f"; did you mean {near[0]}?" if near else ""
