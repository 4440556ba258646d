"""A compiled spec: a grammar over tokens, in which an alternative holds at most two nodes."""

from __future__ import annotations

from typing import NamedTuple

from cfgcount.formats.tokens import LEAF, NEXT, Token

Parts = tuple[int, ...]
"""From left to right: a node's index, or `~index` of a token."""

EMPTY = 0  # Node 0 has one object, which holds no token. Rule i is node i + 1.
COMMA = Token(NEXT, "collection")  # always token 0


class Union(NamedTuple):
    """`copies` is more than 1 only for a constant, whose one alternative stands for that many objects."""

    alternatives: tuple[Parts, ...]
    copies: int = 1


class Group(NamedTuple):
    """The items of a set, multiset or cycle, parted by commas. Sequences are expanded into unions."""

    constructor: str
    item: int
    low: int
    high: int | None

    @property
    def is_pair(self) -> bool:
        return (self.constructor, self.low, self.high) == ("MSet", 2, 2)


class Program(NamedTuple):
    nodes: list[Union | Group]
    tokens: list[Token]
    rules: list[str]
    start: int
    labelled: bool
    terminals: dict[str, str]  # from each declared name to "atom" or "mark"
    meta: dict[str, str]
    notes: list[str]  # the warnings, kept so that a cached program gives them too
    spellings: dict[str, str]  # Maple's names for our rules and constructors, if it is Maple's

    def spelled(self, name: str) -> str:
        """A rule or a constructor as the spec's own syntax calls it, for messages."""
        return self.spellings.get(name, name)

    @property
    def name(self) -> str:
        """Of the start rule."""
        return self.rules[self.start - 1]

    def leaves(self) -> list[Token]:
        """Each terminal with its tags, once, whether or not it has children."""
        return list(
            dict.fromkeys(token._replace(role=LEAF) for token in self.tokens if token.is_terminal)
        )
