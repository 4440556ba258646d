"""One character's worth of a regular expression, as Python's parser gives it → its set.

What `\\w` or the flag IGNORECASE takes in depends on Python's tables, so `re` itself is asked.
"""

from __future__ import annotations

import re
from array import array
from functools import cache, lru_cache
from typing import Any

from cfgcount.importers import characters
from cfgcount.importers.characters import END, UNICODE, Characters

KINDS = ("ANY", "LITERAL", "NOT_LITERAL", "IN")
_CASED_END = 0x20000  # No character from here on has a case.
_CATEGORIES = {"DIGIT": "d", "SPACE": "s", "WORD": "w"}


def matched(kind: str, value: Any, flags: int) -> Characters:
    """The characters that an item of one of the KINDS matches."""
    if kind == "ANY":
        return UNICODE if flags & re.DOTALL else UNICODE ^ characters.single("\n")
    items = [(str(op), item) for op, item in value] if kind == "IN" else [("LITERAL", value)]
    if kind == "NOT_LITERAL":
        items.insert(0, ("NEGATE", None))
    found = characters.union(_member(*item, flags) for item in items if item[0] != "NEGATE")
    if items[0][0] == "NEGATE":
        found ^= characters.span(0, END - 1)
    if flags & re.IGNORECASE:
        source = "".join(_source(*item) for item in items)
        cased = _scanned(f"[{source}]", flags & (re.IGNORECASE | re.ASCII), _CASED_END)
        found = cased ^ characters.common(found, characters.span(_CASED_END, END - 1))
    return characters.common(found, UNICODE)


def _member(kind: str, value: Any, flags: int) -> Characters:
    if kind == "CATEGORY":
        return _scanned(_source(kind, value), flags & re.ASCII, END)
    return characters.span(*value) if kind == "RANGE" else characters.span(value, value)


def _source(kind: str, value: Any) -> str:
    """As it is written within square brackets."""
    match kind:
        case "NEGATE":
            return "^"
        case "LITERAL":
            return f"\\U{value:08x}"
        case "RANGE":
            return "-".join(f"\\U{end:08x}" for end in value)
    words = str(value).split("_")
    letter = _CATEGORIES[words[-1]]
    return "\\" + (letter.upper() if "NOT" in words else letter)


@lru_cache(1024)
def _scanned(source: str, flags: int, end: int) -> Characters:
    runs = re.finditer(f"{source}+", _code_points(end), flags)
    return frozenset(border for run in runs for border in run.span())


@cache
def _code_points(end: int) -> str:
    """The mark that comes first tells the decoder this machine's order of bytes."""
    codes = array("I", [0xFEFF]) + array("I", range(end))
    return codes.tobytes().decode("utf-32", "surrogatepass")
