"""A compiled spec: a grammar over tokens, in which an alternative holds at most two nodes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from cfgcount.formats.tokens import LEAF, NEXT, Token

Parts = tuple[int, ...]
"""From left to right: a node's index, or `~index` of a token."""

EMPTY = 0  # Node 0 has one object, which holds no token. Rule i is node i + 1.
COMMA = Token(NEXT, "collection")  # always token 0


class Union(NamedTuple):
    """`copies` is above 1 only for a constant, whose one alternative is that many objects."""

    alternatives: tuple[Parts, ...]
    copies: int = 1


class Group(NamedTuple):
    """The items of a set, multiset or cycle, parted by commas. A sequence is made of unions."""

    constructor: str
    item: int
    low: int
    high: int | None

    @property
    def is_pair(self) -> bool:
        """Whether it is a multiset of exactly two items."""
        return (self.constructor, self.low, self.high) == ("MSet", 2, 2)


class Arrays(NamedTuple):
    """The nodes, tokens and rules of a Program, flat. packing.py has the layout."""

    nodes: bytes
    alternatives: bytes
    parts: bytes
    token_sizes: bytes
    tokens: bytes
    rules: bytes
    constants: list[int]  # The first is 1.
    shapes: list[tuple[str, int, int | None]]  # a group's constructor, low and high
    tag_names: dict[str, tuple[str, ...]]  # of each terminal that has tags


class Program(NamedTuple):
    """`arrays` is what C reads and the cache keeps. The first three fields are views of it."""

    nodes: Sequence[Union | Group]
    tokens: Sequence[Token]
    rules: Sequence[str]
    arrays: Arrays
    start: int
    labelled: bool
    terminals: dict[str, str]  # from each declared name to "atom" or "mark"
    meta: dict[str, str]
    notes: list[str]  # the warnings, kept so that a cached program gives them too
    spellings: dict[str, str]  # Maple's names for our rules and constructors, if it is Maple's
    by_length: bool = False  # whether the size of a literal is its length

    def __repr__(self) -> str:
        from cfgcount.ir.printer import program_text

        return program_text(self)

    @property
    def name(self) -> str:
        """The name of the start rule."""
        return self.rules[self.start - 1]

    def spelled(self, name: str) -> str:
        """A rule or a constructor as the spec's own syntax calls it, for messages."""
        return self.spellings.get(name, name)

    def leaves(self) -> list[Token]:
        """Each terminal with its tags, once, whether or not it has children."""
        terminals = (token._replace(role=LEAF) for token in self.tokens if token.is_terminal)
        return list(dict.fromkeys(terminals))
