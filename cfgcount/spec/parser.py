"""Text in our own language → Spec, by the lark grammar in spec.lark."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from cfgcount import progress
from cfgcount.errors import Error, Source, suggestion
from cfgcount.spec import lexer
from cfgcount.spec.expr import COLLECTIONS, Expr, at_offset, checked_name
from cfgcount.spec.lexer import Token, number, placed
from cfgcount.spec.spec import START, Origin, Spec, declared, with_origin

_WORDS = {
    "SYMBOL": "a name",
    "NUMBER": "a number",
    "STRING": "a string",
    "_OPEN": "(",
    "_EQUALS": "=",
    "_PLUS": "+",
    "_TIMES": "*",
    "_COMMA": "a comma",
    "_CLOSE": ")",
    "_END": "the end of the line",
}
_DIRECTIVES = ("atom", "mark", "meta", "start", "size", "labelled")
_UNNAMED = Source()


def parse_source(source: Source, labelled: bool) -> Spec:
    """The Spec of a text in our own language. An error has its offset, but not yet the text."""
    from cfgcount.spec import lalr  # lark is slow to import, and a cached spec never needs it.

    statements = lalr.run("spec/spec.lark", _Builder, source, _watched(source), _WORDS)
    return _assemble(source, statements, labelled)


def _watched(source: Source) -> Iterator[Token]:
    with progress.task("reading the spec") as report:
        for token in lexer.tokens(source):
            if token.type == "_END":
                report(token.offset / len(source.text or " "))
            yield token


class _Builder:
    """Builds each expression as lark reduces it. A method is named after its rule in spec.lark."""

    def start(self, statements: list[Any]) -> list[Any]:
        return statements

    def rule(self, parts: list[Any]) -> tuple[Any, ...]:
        return "rule", *parts

    def meta(self, parts: list[Token]) -> tuple[Any, ...]:
        if parts[0].value != "meta":
            raise Error("a rule has one name before its =", offset=parts[1].offset)
        return "meta", parts[1], lexer.string(_UNNAMED, parts[2].value, parts[2].offset)

    def directive(self, parts: list[Token]) -> tuple[Any, ...]:
        word, *names = parts
        if word.value not in _DIRECTIVES:
            message = (
                f"expected a rule (Name = …) or a declaration{suggestion(word.value, _DIRECTIVES)}"
            )
            raise Error(message, offset=word.offset)
        if word.value == "meta":
            usage, fits = 'meta key = "text"', False
        elif word.value == "start":
            usage, fits = "start Name", len(names) == 1
        elif word.value == "size":
            usage, fits = "size length", [name.value for name in names] == ["length"]
        elif word.value == "labelled":
            usage, fits = "labelled, alone on its line", not names
        else:
            usage, fits = f"{word.value} a, b", bool(names)
        if not fits:
            raise Error(f"this is written {usage}", offset=word.offset)
        return word.value, word, names

    def union(self, children: list[Expr]) -> Expr:
        return Expr("union", None, tuple(children))

    def product(self, children: list[Expr]) -> Expr:
        return Expr("product", None, tuple(children))

    def power(self, parts: list[Any]) -> Expr:
        with placed(parts[1].offset):
            return at_offset(parts[0] ** number(parts[1]), parts[1].offset)

    def literal(self, parts: list[Token]) -> Expr:
        return Expr("literal", lexer.string(_UNNAMED, parts[0].value, parts[0].offset))

    def range(self, parts: list[Token]) -> Expr:
        first, last = (lexer.string(_UNNAMED, end.value, end.offset) for end in parts)
        with placed(parts[0].offset):
            return at_offset(Expr.range(first, last), parts[0].offset)

    def constant(self, parts: list[Token]) -> Expr:
        return Expr("constant", number(parts[0]), _offset=parts[0].offset)

    def bound(self, parts: list[Token]) -> list[Token]:
        return parts

    def symbol(self, parts: list[Token]) -> Expr:
        _, name, offset = parts[0]
        plain = name[-1] != "]" and name not in COLLECTIONS
        return Expr("symbol", name, (), (), offset) if plain else self.call(parts)

    def flat_call(self, parts: list[Token]) -> Expr:
        _, text, offset = parts[0]
        head, *children = [
            Token("SYMBOL", match[0], offset + match.start())
            for match in lexer.SYMBOL.finditer(text)
        ]
        return self.call([head, *[self.symbol([child]) for child in children]])

    def call(self, parts: list[Any]) -> Expr:
        head = parts[0]
        name, tags = lexer.name_and_tags(_UNNAMED, head)
        if name in COLLECTIONS:
            with placed(head.offset):
                return _collection(head, parts[1:])
        for part in parts:
            if type(part) is list:
                message = (
                    f"only {', '.join(COLLECTIONS)} take bounds{suggestion(name, COLLECTIONS)}"
                )
                raise Error(message, offset=part[0].offset)
        return Expr("symbol", name, tuple(parts[1:]), tags, head.offset)


def _collection(head: Token, arguments: list[Any]) -> Expr:
    if head.value not in COLLECTIONS or sum(isinstance(part, Expr) for part in arguments) != 1:
        raise Error(
            f"this is written {head.value.partition('[')[0]}(A), with min= and max= if need be"
        )
    bounds: dict[str, int] = {}
    for key, value in arguments[1:]:
        if key.value not in ("min", "max") or key.value in bounds:
            raise Error("the bounds are min and max, each given once", offset=key.offset)
        bounds[key.value] = number(value)
    return at_offset(Expr.collection(head.value, arguments[0], **bounds), head.offset)


def _plain_name(token: Token) -> str:
    if "[" in token.value:
        raise Error("only atoms and marks have tags", offset=token.offset)
    with placed(token.offset):
        return checked_name(token.value)


def _assemble(source: Source, statements: list[tuple[Any, ...]], labelled: bool) -> Spec:
    rules: dict[str, Expr] = {}
    terminals: dict[str, dict[str, tuple[str, ...]]] = {"atom": {}, "mark": {}}
    meta: dict[str, str] = {}
    offsets: dict[str, int] = {}
    start = None
    by_length = False

    def define(key: str, token: Token, what: str) -> None:
        if key in offsets:
            advice = "; join its alternatives with +" if key in rules else ""
            raise Error(f"{what} is defined twice{advice}", offset=token.offset)
        offsets[key] = token.offset

    for kind, head, rest in statements:
        if kind == "rule":
            define(_plain_name(head), head, head.value)
            rules[head.value] = rest
        elif kind == "meta":
            define(f"meta {_plain_name(head)}", head, f"meta {head.value}")
            meta[head.value] = rest
        elif kind == "start":
            define(START, rest[0], "the start")
            start = _plain_name(rest[0])
        elif kind == "labelled":
            labelled = True
        elif kind == "size":
            by_length = True
        else:
            for token in rest:
                name, tags = lexer.name_and_tags(_UNNAMED, token)
                define(name, token, name)
                terminals[kind][name] = tags
                with placed(token.offset):
                    declared({name: tags})
    spec = Spec(
        rules,
        atoms=terminals["atom"],
        marks=terminals["mark"],
        start=start,
        labelled=labelled,
        by_length=by_length,
        meta=meta,
    )
    return with_origin(spec, Origin(source, offsets, {}, {}))
