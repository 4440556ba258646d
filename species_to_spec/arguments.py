"""Checks of what a caller passes to the public API. Each raises an Error that says what is due."""

from __future__ import annotations

import operator
import os
from collections.abc import Iterable
from typing import Any, NoReturn, TypeVar

from cfgcount import Error

T = TypeVar("T")
ORIGINS = ("anywhere", "root")


def refuse(value: object, expected: str) -> NoReturn:
    """`expected` begins the message, as in "the seed is a whole number"."""
    found = "None" if value is None else f"this {type(value).__name__}"
    raise Error(f"{expected}, not {found}")


def of_type(value: object, kind: type[T], expected: str) -> T:
    """The value, which must be of this kind."""
    if not isinstance(value, kind):
        refuse(value, expected)
    return value


def whole(value: Any, what: str) -> int:
    """Python's int for any whole number, such as NumPy's."""
    try:
        return operator.index(value)
    except TypeError:
        refuse(value, f"{what} must be a whole number")


def is_anywhere(origin: object) -> bool:
    """Whether the origin is `anywhere`, and not `root`."""
    if of_type(origin, str, "the origin is anywhere or root") not in ORIGINS:
        raise Error(f"the origin is anywhere or root, not {origin}")
    return origin == "anywhere"


def path_text(value: object, expected: str) -> str:
    """The text of a string or a path."""
    if not isinstance(value, str | os.PathLike):
        refuse(value, expected)
    return str(os.fsdecode(value))


def items(values: Any, expected: str) -> list[Any]:
    """The items of a list, an array or any other iterable but text."""
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        refuse(values, expected)
    return list(values)


def names(values: object, expected: str) -> list[str]:
    """The items, which must be strings."""
    return [str(of_type(name, str, expected)) for name in items(values, expected)]
