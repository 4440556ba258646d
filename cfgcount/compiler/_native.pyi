"""compiler.h has the layouts. A function returns its results by name, or None if it gives up."""

from typing import Any

from cfgcount.ir.program import Arrays

def read_rules(text: str, first_byte: int, declarations: tuple[Any, ...]) -> dict[str, Any] | None:
    """From `names` and `meanings`: the fields of Arrays that are bytes, and `constants` as text."""

def is_sound(program: Arrays) -> bool:
    """Whether every index in it is in range."""

def erase(program: Arrays, start: int) -> dict[str, Any] | None:
    """`nodes`, `terms`, `least` and `order`, and the rules that are `empty` or `unreached`."""

def arrange(equations: tuple[Any, ...], roots: bytes) -> dict[str, Any] | None:
    """From what `erase` returned, unchanged: the fields of an `arrangement`."""
