"""An object is a flat run of tokens, and each built-in format gives every token a text.

So nothing here recurses, and the kernel writes any format from a table of strings.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from cfgcount.spec.expr import quoted, tagged

LEAF, OPEN, NEXT, CLOSE, CHOICE = range(5)
TERMINALS = ("atom", "mark", "literal")
# The kinds of the bytes of one character of a range. A Term never holds one.
BYTES = FIRST_BYTE, INNER_BYTE, LAST_BYTE = "first byte", "inner byte", "last byte"
_ESCAPED_BYTE = 0xDC00  # A byte's label is the surrogate that "surrogateescape" encodes as it.
_SIZED = ("atom", "literal", FIRST_BYTE)
_ANY_CHARACTER = "é"  # No format escapes it, or has it in its own text.


class Token(NamedTuple):
    """One piece of an object.

    By its `role` it is a `LEAF`, or it `OPEN`s a node, stands before the `NEXT` child, `CLOSE`s the
    node, or is a `CHOICE`, which only a derivation shows. Its `kind` is atom, mark, literal,
    constant, product or collection, and empty for a choice. Any terminal closes as a mark.
    `length` is the size of a literal.
    """

    role: int
    kind: str
    label: str = ""
    tags: tuple[tuple[str, str], ...] = ()
    number: int | None = None
    length: int = 1

    @property
    def is_terminal(self) -> bool:
        """Whether an atom, a mark or a literal begins here."""
        return self.role <= OPEN and self.kind in TERMINALS

    @property
    def size(self) -> int:
        """That of the atom or the literal that begins here, and otherwise 0."""
        return self.length if self.role <= OPEN and self.kind in _SIZED else 0


def byte_tokens(character: str) -> list[Token]:
    """A character past ASCII, as a token for each byte of its UTF-8."""
    data = character.encode()
    kinds = [FIRST_BYTE, *[INNER_BYTE] * (len(data) - 2), LAST_BYTE]
    labels = [chr(_ESCAPED_BYTE + byte) for byte in data]
    return [Token(LEAF, kind, label) for kind, label in zip(kinds, labels, strict=True)]


def whole_characters(tokens: Iterable[Token]) -> Iterator[Token]:
    """The same tokens, with the bytes of each character joined into a literal."""
    pending = ""
    for token in tokens:
        if token.kind not in BYTES:
            yield token
            continue
        pending += token.label
        if token.kind == LAST_BYTE:
            yield Token(LEAF, "literal", pending.encode(errors="surrogateescape").decode())
            pending = ""


def encoded(token: Token, spell: Spelling) -> bytes:
    """Its text in UTF-8. Those of a character's bytes add up to the text of that literal."""
    if token.kind not in BYTES:
        return spell(token).encode()
    before, _, after = spell(Token(LEAF, "literal", _ANY_CHARACTER)).partition(_ANY_CHARACTER)
    text = before * (token.kind == FIRST_BYTE) + token.label + after * (token.kind == LAST_BYTE)
    return text.encode(errors="surrogateescape")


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
