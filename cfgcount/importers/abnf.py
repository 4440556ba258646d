"""Text in ABNF (RFC 5234 and RFC 7405) → Spec, by the lark grammar in abnf.lark."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple
from warnings import warn

from gmpy2 import mpz

from cfgcount import limits
from cfgcount.errors import Error, Source, suggestion
from cfgcount.importers import characters, rules
from cfgcount.importers.characters import END, UNICODE, Characters
from cfgcount.importers.finishing import finished
from cfgcount.importers.rules import EMPTY_WORD, Names, Rules
from cfgcount.spec import lalr
from cfgcount.spec.expr import Expr, offset_of, with_children
from cfgcount.spec.lexer import Token, placed
from cfgcount.spec.spec import Origin, Spec

# None uses another, so that a grammar's own CR, say, leaves CRLF as it is.
_CORE = """
ALPHA = %x41-5A / %x61-7A
BIT = %x30-31
CHAR = %x01-7F
CR = %x0D
CRLF = %x0D.0A
CTL = %x00-1F / %x7F
DIGIT = %x30-39
DQUOTE = %x22
HEXDIG = %x30-39 / %x41-46 / %x61-66
HTAB = %x09
LF = %x0A
LWSP = *([%x0D.0A] (%x20 / %x09))
OCTET = %x00-FF
SP = %x20
VCHAR = %x21-7E
WSP = %x20 / %x09
"""
_NAME = r"[A-Za-z][A-Za-z0-9_-]*+"
# The lines that end a page of an RFC, and begin the next.
_PAGE_BREAK = (
    r"^[^\s;][^\n;]*\[Page[ ]\d+\][ ]*$ | ^\f?(?:RFC[ ]\d+|Internet-Draft)[ ]{2}.*[ ]\d{4}[ ]*$"
)
_TOKEN = re.compile(
    rf"""{_PAGE_BREAK} | \s | ;.*
      | (?P<HEAD>{_NAME}(?:\s|;.*+)*+=/?) | (?P<NAME>{_NAME})
      | (?P<STRING>(?:%[sSiI])?"[^"\n]*") | (?P<VALUE>%[\w.-]*) | (?P<PROSE><[^>]*>)
      | (?P<REPEAT>[0-9]*\*[0-9]*|[0-9]+) | (?P<_SLASH>/)
      | (?P<_OPEN>\() | (?P<_CLOSE>\)) | (?P<_OPEN_OPTION>\[) | (?P<_CLOSE_OPTION>\])
      | (?P<other>.)""",
    re.VERBOSE | re.MULTILINE,
)
_BASES = {"b": (2, "[01]+"), "d": (10, "[0-9]+"), "x": (16, "[0-9a-f]+")}
_MAX_NESTING = limits.MAX_NESTING // 4  # One bracket can print as several of ours.
_WORDS = {
    "HEAD": "a rule (name = …)",
    "NAME": "a name",
    "STRING": "a string",
    "VALUE": "a value such as %x41",
    "_SLASH": "/",
    "_CLOSE": ")",
    "_CLOSE_OPTION": "]",
}
_HINTS = {
    '"': "this string is not closed on its line",
    "<": "this prose is not closed",
    "'": "a string takes double quotes",
    "“": 'a string takes straight quotes, as in "a"',
    "|": "ABNF parts its alternatives with /",
    "#": "ABNF has no #: a comment begins with ;, and HTTP's lists must be written out",
    ":": "a rule is written name = …",
}


class _Definition(NamedTuple):
    """In `body`, a symbol is a name as it is written, or prose with its brackets."""

    name: str
    adds: bool
    body: Expr
    offset: int


def parse(source: Source, start: str | None, alphabet: Characters) -> Spec:
    """The start is the first rule unless one is named. An error has only its offset."""
    definitions = _read(source)
    if not definitions:
        raise Error('a grammar needs at least one rule, such as word = 1*"a"')
    merged = _merged(definitions)
    resolver = _Resolver(merged)
    first = resolver.find(definitions[0].name if start is None else start)
    if first is None:
        raise Error(f"the start {start} is not a rule{resolver.suggestion(start or '')}")
    found: Rules = {}
    for definition in merged:
        resolved = definition.body.fold(resolver.resolve)
        found[resolver.ours[definition.name.lower()]] = characters.narrowed(resolved, alphabet)
    offsets = {resolver.ours[own.name.lower()]: own.offset for own in reversed(definitions)}
    renamed = {own.name: resolver.ours[own.name.lower()] for own in definitions}
    spellings = {resolver.ours[own.name.lower()]: own.name for own in merged if "-" in own.name}
    origin = Origin(source, offsets, renamed, spellings)
    if start is None:
        _note_a_doubtful_start(found, first, origin)
    return finished(found, first, resolver.refused, origin)


def _note_a_doubtful_start(found: Rules, first: str, origin: Origin) -> None:
    """Some RFCs begin with their smallest rules, and end with the whole."""
    used = {name for body in found.values() for name in rules.symbols(body)}
    if first not in used:
        return
    reach = {name: rules.reached(found, name) for name in origin.offsets if name not in used}
    widest = max(reach, key=lambda name: len(reach[name]), default=first)
    if len(reach.get(widest, ())) > 2 * len(rules.reached(found, first)):
        warn(
            f"the start is the first rule, {origin.spelled(first)}, which leaves out most others; "
            f"--start {origin.spelled(widest)} names another",
            stacklevel=2,
        )


def _read(source: Source) -> list[_Definition]:
    tokens = _tokens(source.text or "")
    return list(lalr.run("importers/abnf.lark", _Builder, source, tokens, _WORDS))


@cache
def _core() -> dict[str, _Definition]:
    return {definition.name.lower(): definition for definition in _read(Source(None, _CORE))}


def _tokens(text: str) -> Iterator[Token]:
    depth = 0
    for match in _TOKEN.finditer(text):
        if (kind := match.lastgroup) is None:
            continue
        if kind == "other":
            message = _HINTS.get(match[0], f"the character {match[0]!r} has no meaning here")
            raise Error(message, offset=match.start())
        depth += kind.startswith("_OPEN") - kind.startswith("_CLOSE")
        if depth > _MAX_NESTING:
            message = f"brackets nest deeper than the limit of {_MAX_NESTING}"
            raise Error(message, offset=match.start())
        yield Token(kind, match[0], match.start())


def _merged(definitions: list[_Definition]) -> list[_Definition]:
    """One for each rule, with what `=/` adds to it. The core rules that are left come last."""
    merged: dict[str, _Definition] = {}
    for definition in definitions:
        if (
            not definition.adds
            and merged.setdefault(definition.name.lower(), definition) is not definition
        ):
            message = f"{definition.name} is defined twice; add alternatives with =/"
            raise Error(message, offset=definition.offset)
    merged |= {key: core for key, core in _core().items() if key not in merged}
    for name, adds, body, offset in definitions:
        if not adds:
            continue
        if (base := merged.get(name.lower())) is None:
            raise Error(f"=/ adds to {name}, which is not defined with =", offset=offset)
        merged[name.lower()] = base._replace(body=rules.union([base.body, body]))
    return list(merged.values())


class _Resolver:
    """From names as written, in any case, to `ours`. Any other symbol becomes a `refused` one."""

    def __init__(self, definitions: list[_Definition]) -> None:
        self.names = Names()
        self.ours = {own.name.lower(): self.names.like(own.name) for own in definitions}
        self.refused: dict[str, Error] = {}
        self._written = [own.name for own in definitions]

    def find(self, name: str) -> str | None:
        return self.ours.get(name.lower(), name if name in self.ours.values() else None)

    def suggestion(self, name: str) -> str:
        return suggestion(name, self._written)

    def resolve(self, expr: Expr, children: list[Expr]) -> Expr:
        if expr.kind != "symbol":
            return with_children(expr, children)
        if expr.value.lower() in self.ours:
            return Expr.symbol(self.ours[expr.value.lower()])
        if expr.value.startswith("<"):
            message = "prose says nothing that a program can follow; write a rule in its place"
        else:
            message = f"{expr.value} is not defined{self.suggestion(expr.value)}"
        name = self.names.numbered("refused")
        self.refused[name] = Error(message, offset=offset_of(expr))
        return Expr.symbol(name)


class _Builder:
    """Builds each expression as lark reduces it. A method is named after its rule in abnf.lark."""

    def start(self, definitions: list[_Definition]) -> list[_Definition]:
        return definitions

    def rule(self, parts: list[Any]) -> _Definition:
        head, body = parts
        name = re.split(r"[\s;=]", head.value)[0]
        return _Definition(name, head.value.endswith("/"), body, head.offset)

    def alternation(self, children: list[Expr]) -> Expr:
        return rules.union(children)

    def concatenation(self, children: list[Expr]) -> Expr:
        return rules.product(children)

    def option(self, children: list[Expr]) -> Expr:
        return rules.union([EMPTY_WORD, *children])

    def repeat(self, parts: list[Any]) -> Expr:
        token, item = parts
        fewest, star, most = token.value.partition("*")
        with placed(token.offset):
            if not star:
                power: Expr = item ** mpz(fewest, 10)
                return power
            return Expr.collection(
                "Seq", item, mpz(fewest or "0", 10), mpz(most, 10) if most else None
            )

    def name(self, parts: list[Token]) -> Expr:
        return Expr("symbol", parts[0].value, _offset=parts[0].offset)

    prose = name

    def string(self, parts: list[Token]) -> Expr:
        prefix, text, _ = parts[0].value.split('"')
        ignores_case = prefix.lower() != "%s"
        with placed(parts[0].offset):
            return rules.product(
                Expr.literal(c.upper()) + Expr.literal(c.lower())
                if ignores_case and c.isascii() and c.isalpha()
                else Expr.literal(c)
                for c in text
            )

    def value(self, parts: list[Token]) -> Expr:
        _, text, offset = parts[0]
        base, number = _BASES.get(text[1:2].lower(), (0, "(?!)"))
        if not re.fullmatch(rf"{number}(?:-{number}|(?:\.{number})*)", text[2:].lower()):
            raise Error("a value is written as %x41, %x41-5A, %d13.10 or %b101", offset=offset)
        codes = [int(mpz(digits, base)) for digits in re.split("[.-]", text[2:])]
        runs = [(codes[0], codes[1])] if "-" in text else [(code, code) for code in codes]
        for first, last in runs:
            if first > last:
                raise Error("this range is empty: its ends are the wrong way round", offset=offset)
            if first >= END:
                raise Error("this is past %x10FFFF, the last character", offset=offset)
        sets = (characters.common(characters.span(*run), UNICODE) for run in runs)
        return rules.product(map(characters.expression, sets))
