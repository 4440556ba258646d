"""An object of a grammar, as Python sees it: a view of a run of tokens."""

# `name_of` is how the other formats reach the root of a Term.
# ruff: noqa: SLF001

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from cfgcount.errors import Error, require_type
from cfgcount.formats.tokens import CHOICE, CLOSE, LEAF, NEXT, OPEN, SPELLINGS, Token


class Term:
    """An immutable tree. Two are equal when their derivations are. No operation on one recurses.

    A Grammar makes them. `str(term)` is the `term` format. `format(term, name)` gives `json`,
    `word` or `derivation`, and raises an Error for any other name.
    """

    __slots__ = ("_begin", "_end", "_ends", "_tokens")

    def __init__(self, _tokens: tuple[Token, ...]) -> None:
        require_type(_tokens, tuple, "a Term comes from a Grammar, which makes it of tokens")
        self._tokens = _tokens
        self._begin = 0
        self._end = len(_tokens)
        # From an OPEN to just past its CLOSE. All subterms share it.
        self._ends: dict[int, int] = {}

    def _head(self) -> int:
        at = self._begin
        while self._tokens[at].role == CHOICE:
            at += 1
        return at

    def _own(self) -> tuple[Token, ...]:
        return self._tokens[self._begin : self._end]

    @property
    def label(self) -> str:
        """A terminal's name, a literal's text, `*`, `1`, or a constructor such as `Seq`."""
        return self._tokens[self._head()].label

    @property
    def kind(self) -> str:
        """`atom`, `mark`, `literal`, `constant`, `product` or `collection`."""
        return self._tokens[self._head()].kind

    @property
    def tags(self) -> dict[str, str]:
        """From the name of each tag of a terminal to its value."""
        return dict(self._tokens[self._head()].tags)

    @property
    def number(self) -> int | None:
        """The label of an atom in a labelled spec, and otherwise None."""
        return self._tokens[self._head()].number

    @property
    def size(self) -> int:
        """The number of atoms and literals in it. With `size length`, of their characters."""
        return sum(token.size for token in self._own())

    @property
    def children(self) -> tuple[Term, ...]:
        """The children of a node, the factors of a product, or the items of a collection."""
        at = self._head()
        if self._tokens[at].role == LEAF:
            return ()
        if not self._ends:
            self._ends.update(_match_brackets(self._tokens))
        children = []
        at += 1
        while self._tokens[at].role != CLOSE:
            child = Term(self._tokens)
            child._begin, child._ends = at + (self._tokens[at].role == NEXT), self._ends
            head = child._head()
            at = child._end = self._ends.get(head, head + 1)
            children.append(child)
        return tuple(children)

    def walk(self) -> Iterator[Term]:
        """This term and all within it, parents first, from left to right."""
        stack = [self]
        while stack:
            term = stack.pop()
            yield term
            stack.extend(reversed(term.children))

    def __format__(self, name: str) -> str:
        spell = SPELLINGS.get(name or "term")
        if spell is None:
            raise Error(f"a term prints as {', '.join(SPELLINGS)}, not as {name}")
        tokens = self._own()
        texts = {token: spell(token) for token in set(tokens)}
        return "".join(map(texts.__getitem__, tokens))

    def __str__(self) -> str:
        return format(self, "term")

    def __repr__(self) -> str:
        return f"<Term {self}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Term) and self._own() == other._own()

    def __hash__(self) -> int:
        return hash(self._own())

    def __reduce__(self) -> tuple[Any, ...]:
        return Term, (self._own(),)


def name_of(term: Term) -> str:
    """The root of a term in the `term` format, without its children."""
    return SPELLINGS["term"](term._tokens[term._head()]._replace(role=LEAF))


def _match_brackets(tokens: tuple[Token, ...]) -> dict[int, int]:
    ends, opened = {}, []
    for at, token in enumerate(tokens):
        if token.role == OPEN:
            opened.append(at)
        elif token.role == CLOSE:
            ends[opened.pop()] = at + 1
    return ends
