"""An object is a flat run of tokens, and each built-in format gives every token a text.

So nothing here recurses, and the kernel writes any format from a table of strings.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from cfgcount.spec.expr import quoted, tagged

LEAF, OPEN, NEXT, CLOSE, CHOICE = range(5)
TERMINALS = ("atom", "mark", "literal")


class Token(NamedTuple):
    """One piece of an object.

    By its `role` it is a `LEAF`, or it `OPEN`s a node, stands before the `NEXT` child, `CLOSE`s the
    node, or is a `CHOICE`, which only a derivation shows. Its `kind` is atom, mark, literal,
    constant, product or collection, and empty for a choice. Any terminal closes as a mark.
    """

    role: int
    kind: str
    label: str = ""
    tags: tuple[tuple[str, str], ...] = ()
    number: int | None = None

    @property
    def is_terminal(self) -> bool:
        """Whether an atom, a mark or a literal begins here."""
        return self.role <= OPEN and self.kind in TERMINALS

    @property
    def size(self) -> int:
        """1 where an atom or a literal begins, and otherwise 0."""
        return int(self.role <= OPEN and self.kind in ("atom", "literal"))


def _name(token: Token) -> str:
    name = (
        quoted(token.label)
        if token.kind == "literal"
        else tagged(token.label, dict(token.tags).values())
    )
    return name if token.number is None else f"{name}#{token.number}"


def term(token: Token) -> str:
    """As in `m(Z, (Z * Z))`."""
    if token.role == LEAF:
        return _name(token)
    if token.role == OPEN:
        return "(" if token.kind == "product" else f"{_name(token)}("
    if token.role == NEXT:
        return " * " if token.kind == "product" else ", "
    return ")" if token.role == CLOSE else ""


def derivation(token: Token) -> str:
    """As `term`, with the choices: `1:m(0:Z, 0:Z)`."""
    return token.label if token.role == CHOICE else term(token)


def word(token: Token) -> str:
    """The atoms and literals alone."""
    if not token.size:
        return ""
    return token.label if token.kind == "literal" and token.number is None else _name(token)


def json(token: Token) -> str:
    """As in `{"label": "m", "tags": {}, "children": […]}`."""
    if token.role > OPEN:
        return {NEXT: ", ", CLOSE: "]}", CHOICE: ""}[token.role]
    text = f'{{"label": {quoted(token.label)}'
    if token.is_terminal:
        tags = ", ".join(f"{quoted(key)}: {quoted(tag)}" for key, tag in token.tags)
        text += f', "tags": {{{tags}}}'
    if token.number is not None:
        text += f', "number": {token.number}'
    return text + ("}" if token.role == LEAF else ', "children": [')


Spelling = Callable[[Token], str]
SPELLINGS: dict[str, Spelling] = {
    "term": term,
    "json": json,
    "word": word,
    "derivation": derivation,
}
