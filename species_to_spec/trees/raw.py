"""A tree as a file gives it: any number of children, and any labels."""

from __future__ import annotations

import re
from collections.abc import Iterator
from fractions import Fraction

from cfgcount import Error

MAX_SPECIES = 100_000
# The bounds on the digits keep a number cheap to make exact.
NUMBER = r"[-+]?+(?:[0-9]{1,400}+\.?+[0-9]{0,400}+|\.[0-9]{1,400}+)(?:[eE][-+]?+0*[0-9]{1,3})?+"
_NUMBER = re.compile(NUMBER)
# As C, R, Python, Java and Microsoft's C print what they could not compute.
_NO_NUMBER = re.compile(r"[-+]?(?:nanq?|na|n/a|inf|infinity|none|null|1\.#\w+|\??)", re.IGNORECASE)
UNKNOWN = "NaN"
LOST = "*LOST"  # ends the leaves that Notung, and our format nhx, write for losses

# A length stays text until it is needed, since to make it exact costs more than to read the tree.
# None is a length that the file leaves out, and UNKNOWN one that it says it does not know.
Length = Fraction | str | None


class Clade:
    """A node, with the branch above it. `unrooted` is the file's word on the tree at this root."""

    __slots__ = ("children", "label", "unrooted", "written")

    def __init__(
        self, label: str = "", written: Length = None, children: list[Clade] | None = None
    ) -> None:
        self.label = label
        self.written = written
        self.children = children or []
        self.unrooted = False

    @property
    def length(self) -> Fraction | None:
        """The length of the branch, or None if it is missing."""
        return exact(self.written)

    def preorder(self) -> Iterator[Clade]:
        """This node and all below it, parents first, from left to right."""
        stack = [self]
        while stack:
            clade = stack.pop()
            yield clade
            stack += clade.children[::-1]

    def leaves(self) -> list[str]:
        """The labels of the leaves, from left to right."""
        return [clade.label for clade in self.preorder() if not clade.children]


def is_number(text: str) -> bool:
    """Whether this is a decimal, with or without an exponent."""
    return bool(_NUMBER.fullmatch(text))


def checked_length(text: str, owner: str) -> Length:
    """The length above `owner`. Raises an Error if it is neither a number nor a word for none."""
    if is_number(text):
        return text
    if _NO_NUMBER.fullmatch(text):
        return UNKNOWN
    raise Error(f"the branch length {text[:40]!r} is not a number, above {owner or 'this node'}")


def exact(length: Length) -> Fraction | None:
    """As a fraction, so that equal dates are equal."""
    if not isinstance(length, str):
        return length
    return None if length == UNKNOWN else Fraction(length)


def network_error(evidence: str, offset: int | None = None) -> Error:
    """The refusal of a network, in any format."""
    advice = "Give one of the trees that it displays, such as its major tree"
    return Error(f"this is a network, not a tree: {evidence}. {advice}", offset=offset)


def require_species(count: int, limit: int = MAX_SPECIES, kind: str = "") -> None:
    """Raises an Error if there are more species than the limit, which `kind` may qualify."""
    if count > limit:
        raise Error(f"the tree has more than {limit:,} species, which is the limit{kind}")


def listed(names: list[str], most: int = 6) -> str:
    """The first few names, for a message."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if names[most:] else "")
