"""The nodes, tokens and rules of a Program ⇄ its flat Arrays, which compiler/compiler.h shares.

| Array | One entry |
|---|---|
| `nodes` | three 32-bit integers: (UNION, first alternative, end), (CONSTANT, its alternative, |
| | its index in `constants`) or (GROUP, its item, its index in `shapes`) |
| `alternatives` | two: its first part, and their end |
| `parts` | one: a node's index, or `~index` of a token |
| `token_sizes` | a byte |
| `tokens` | a line of UTF-8: the role's digit, the kind's letter, and the text as in source |
| `rules` | a line of UTF-8: its name |
"""

from __future__ import annotations

import json
import re
from array import array
from collections.abc import Iterable, Sequence
from typing import Any

from cfgcount.formats.tokens import BYTES, FIRST_BYTE, INNER_BYTE, LAST_BYTE, Token
from cfgcount.ir.lazy import INT_BYTES, Lazy, ints, rows
from cfgcount.ir.program import Arrays, Group, Program, Union
from cfgcount.spec.expr import quoted, tagged
from cfgcount.spec.lexer import STRING

UNION, CONSTANT, GROUP = range(3)
MAX_TOKEN_SIZE = 255  # It is kept in a byte.
_KINDS = {
    "a": "atom",
    "m": "mark",
    "l": "literal",
    "1": "constant",
    "p": "product",
    "c": "collection",
    "<": FIRST_BYTE,
    "=": INNER_BYTE,
    ">": LAST_BYTE,
    "-": "",
}
_LETTERS = {kind: letter for letter, kind in _KINDS.items()}


def pack(nodes: Iterable[Union | Group], tokens: Sequence[Token], rules: Iterable[str]) -> Arrays:
    """The flat form of these."""
    flat, alternatives, parts = array("i"), array("i"), array("i")
    constants = {1: 0}
    shapes: dict[tuple[str, int, int | None], int] = {}
    for node in nodes:
        if isinstance(node, Group):
            shape = node.constructor, node.low, node.high
            flat.extend((GROUP, node.item, shapes.setdefault(shape, len(shapes))))
            continue
        first = len(alternatives) // 2
        for alternative in node.alternatives:
            alternatives.extend((len(parts), len(parts) + len(alternative)))
            parts.extend(alternative)
        if node.copies == 1:
            flat.extend((UNION, first, len(alternatives) // 2))
        else:
            flat.extend((CONSTANT, first, constants.setdefault(node.copies, len(constants))))
    examples = {token.label: token.tags for token in tokens if token.tags}
    return Arrays(
        nodes=flat.tobytes(),
        alternatives=alternatives.tobytes(),
        parts=parts.tobytes(),
        token_sizes=bytes(token.size for token in tokens),
        tokens=joined(map(_line, tokens)),
        rules=joined(rules),
        constants=list(constants),
        shapes=list(shapes),
        tag_names={name: tuple(dict(tags)) for name, tags in examples.items()},
    )


def unpack(arrays: Arrays, **fields: Any) -> Program:
    """The Program of these arrays and its other fields. Its views are filled when first read."""
    return Program(
        nodes=Lazy(len(arrays.nodes) // (3 * INT_BYTES), lambda: _nodes(arrays)),
        tokens=Lazy(len(arrays.token_sizes), lambda: _tokens(arrays)),
        rules=Lazy(arrays.rules.count(b"\n"), lambda: _lines(arrays.rules)),
        arrays=arrays,
        **fields,
    )


def has_groups(arrays: Arrays) -> bool:
    """Whether any node is a set or a cycle."""
    return bool(arrays.shapes) and GROUP in ints(arrays.nodes)[::3]


def joined(lines: Iterable[str]) -> bytes:
    """Each with a line end, in UTF-8."""
    return "".join([f"{line}\n" for line in lines]).encode()


def _lines(data: bytes) -> list[str]:
    return data.decode().split("\n")[:-1]


def _nodes(arrays: Arrays) -> list[Union | Group]:
    parts = tuple(ints(arrays.parts))
    alternatives = tuple([parts[first:end] for first, end in rows(arrays.alternatives, 2)])
    nodes: list[Union | Group] = []
    for kind, a, b in rows(arrays.nodes, 3):
        if kind == UNION:
            nodes.append(Union(alternatives[a:b]))
        elif kind == CONSTANT:
            nodes.append(Union((alternatives[a],), arrays.constants[b]))
        else:
            constructor, low, high = arrays.shapes[b]
            nodes.append(Group(constructor, a, low, high))
    return nodes


def _line(token: Token) -> str:
    if token.kind == "literal":
        text = quoted(token.label)
    elif token.kind in BYTES:
        text = json.dumps(token.label)
    else:
        text = tagged(token.label, dict(token.tags).values()) if token.tags else token.label
    return f"{token.role}{_LETTERS[token.kind]}{text}"


def _tokens(arrays: Arrays) -> list[Token]:
    tokens = []
    for line, size in zip(_lines(arrays.tokens), arrays.token_sizes, strict=True):
        role, kind, text = int(line[0]), _KINDS[line[1]], line[2:]
        if kind == "literal":
            tokens.append(Token(role, kind, json.loads(text), length=size))
        elif kind in BYTES:
            tokens.append(Token(role, kind, json.loads(text)))
        elif text.endswith("]"):
            name, _, inside = text[:-1].partition("[")
            tags = zip(arrays.tag_names[name], _tags(inside), strict=True)
            tokens.append(Token(role, kind, name, tuple(tags)))
        else:
            tokens.append(Token(role, kind, text))
    return tokens


def _tags(text: str) -> list[str]:
    if '"' not in text:
        return text.split(", ")
    return [bare or json.loads(string) for bare, string in re.findall(rf"(\w+)|({STRING})", text)]
