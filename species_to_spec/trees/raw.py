"""A tree as a file gives it: any number of children, and any labels."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction

from cfgcount import Error

MAX_SPECIES = 100_000
_LENGTH = re.compile(
    r"[-+]?(?:[0-9]{1,400}\.?[0-9]{0,400}|\.[0-9]{1,400})(?:[eE][-+]?0*[0-9]{1,3})?"
)


@dataclass(eq=False, repr=False)
class Clade:
    label: str = ""
    length: Fraction | None = None
    children: list[Clade] = field(default_factory=list)

    def preorder(self) -> Iterator[Clade]:
        stack = [self]
        while stack:
            clade = stack.pop()
            yield clade
            stack.extend(reversed(clade.children))

    def leaves(self) -> list[str]:
        return [clade.label for clade in self.preorder() if not clade.children]


def branch_length(text: str) -> Fraction:
    """Exact, so that equal dates are equal."""
    if not _LENGTH.fullmatch(text):
        raise Error(f"the branch length {text[:40]!r} is not a number")
    return Fraction(text)


def require_species(count: int, limit: int = MAX_SPECIES, kind: str = "") -> None:
    if count > limit:
        raise Error(f"the tree has more than {limit:,} species, which is the limit{kind}")


def listed(names: list[str], most: int = 6) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if names[most:] else "")
