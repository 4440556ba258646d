"""The syntax of Maple's combstruct → Spec, by the lark grammar in maple.lark."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from cfgcount.errors import Error, Source, suggestion
from cfgcount.limits import MAX_NESTING, MAX_REPEAT
from cfgcount.spec import lalr
from cfgcount.spec.expr import COLLECTIONS, Expr, at_offset, offset_of
from cfgcount.spec.lexer import Token, number, placed
from cfgcount.spec.spec import START, Origin, Spec, with_origin

_TOKEN = re.compile(
    r"""\s+ | \#[^\n]* | (?P<CARD>card\b) | (?P<NAME>[^\W\d]\w*) | (?P<NUMBER>[0-9]+)
      | (?P<RELATION>[<>]=?) | (?P<_ASSIGN>:=) | (?P<_EQUALS>=) | (?P<_COMMA>,)
      | (?P<_OPEN>\() | (?P<_CLOSE>\)) | (?P<_SET>\{) | (?P<_END_SET>\})
      | (?P<_LIST>\[) | (?P<_END_LIST>\]) | (?P<_END>[;:]) | (?P<other>.)""",
    re.VERBOSE,
)
_WORDS = {
    "NAME": "a name",
    "NUMBER": "a number",
    "CARD": "card",
    "RELATION": "<, >, <=, >=",
    "_EQUALS": "=",
    "_COMMA": "a comma",
    "_OPEN": "(",
    "_CLOSE": ")",
    "_SET": "{",
    "_END_SET": "}",
    "_END_LIST": "]",
}
_TERMINALS = ("Atom", "Epsilon")
_CONSTRUCTORS = {"Sequence": "Seq", "Set": "Set", "PowerSet": "PSet", "Cycle": "Cycle"}
_MAPLES = {"MSet": "Set"} | {ours: theirs for theirs, ours in _CONSTRUCTORS.items()}
_UNIVERSES = {"labelled": True, "labeled": True, "unlabelled": False, "unlabeled": False}


def parse(source: Source, labelled: bool) -> Spec:
    """The Spec of a text in Maple's syntax. An error has its offset, but not yet the text."""
    start, equations, universe = lalr.run(
        "importers/maple.lark", _Builder, source, _tokens(source), _WORDS
    )
    if universe:
        if _UNIVERSES.get(universe.value) not in (True, labelled):
            message = "expected labelled, or unlabelled if --labelled is not given"
            raise Error(message, offset=universe.offset)
        labelled = _UNIVERSES[universe.value]
    return _Assembly(equations, labelled).spec(source, start)


def _tokens(source: Source) -> Iterator[Token]:
    depth = 0
    for match in _TOKEN.finditer(source.text or ""):
        depth += (match[0] == "(") - (match[0] == ")")
        if depth > MAX_NESTING:
            raise Error(
                f"brackets nest deeper than the limit of {MAX_NESTING}", offset=match.start()
            )
        if match["other"]:
            raise Error(
                f"the character {match[0]!r} has no meaning in Maple's syntax", offset=match.start()
            )
        if match.lastgroup:
            yield Token(match.lastgroup, match[0], match.start())


class _Builder:
    """Names stay as Maple writes them until `_Assembly` knows them all."""

    def start(self, parts: list[Any]) -> tuple[Any, ...]:
        return (None, parts[-1], None) if isinstance(parts[-1], list) else tuple(parts[-1])

    def full(self, parts: list[Any]) -> tuple[Any, ...]:
        return (*parts, None)[:3]

    def equations(self, parts: list[Any]) -> list[Any]:
        return parts

    equation = equations

    def name(self, parts: list[Token]) -> Expr:
        index = f"[{','.join(part.value for part in parts[1:])}]" if parts[1:] else ""
        return Expr("symbol", parts[0].value + index, _offset=parts[0].offset)

    def bound(self, parts: list[Token]) -> tuple[int, int | None]:
        card_first = parts[0].type == "CARD"
        value = number(parts[-1] if card_first else parts[0])
        if len(parts) == 2:
            return value, value
        relation = parts[1].value
        strict = relation in ("<", ">")
        is_upper = relation.startswith("<") == card_first
        return (0, value - strict) if is_upper else (value + strict, None)

    def call(self, parts: list[Any]) -> Expr:
        head, *arguments = parts
        items = [argument for argument in arguments if isinstance(argument, Expr)]
        bounds = [argument for argument in arguments if not isinstance(argument, Expr)]
        with placed(head.offset):
            if head.value in ("Union", "Prod"):
                if bounds:
                    raise Error(f"{head.value} takes no bound")
                return Expr.union(items) if head.value == "Union" else Expr.product(items)
            if head.value not in _CONSTRUCTORS:
                known = ["Union", "Prod", *_CONSTRUCTORS]
                near = suggestion(_MAPLES.get(head.value, head.value), known)
                raise Error(f"{head.value} is not one of {', '.join(known)}{near}")
            if len(items) != 1:
                raise Error(f"{head.value} takes one class, and then bounds such as card <= 4")
            low = max((low for low, _ in bounds), default=0)
            high = min((high for _, high in bounds if high is not None), default=None)
            if high is not None and high < low:
                raise Error("no number of items meets this bound")
            if max(low, high or 0) > MAX_REPEAT:
                raise Error(f"this bound on card is past the limit of {MAX_REPEAT:,}")
            expr = Expr.collection(_CONSTRUCTORS[head.value], items[0], low, high)
        return at_offset(expr, head.offset)


class _Assembly:
    """`a = Atom` declares an atom, and `e = Epsilon` a mark."""

    def __init__(self, equations: list[list[Expr]], labelled: bool) -> None:
        self._labelled = labelled
        self._bodies: dict[str, Expr] = {}
        for head, body in equations:
            if head.value in self._bodies or head.value in _TERMINALS:
                raise Error(f"{head.value} is defined already", offset=offset_of(head))
            self._bodies[head.value] = body
        self._offsets = {head.value: offset_of(head) or 0 for head, _ in equations}
        self._taken = {
            *COLLECTIONS,
            *(part.value for pair in equations for expr in pair for part in expr.walk()),
        }
        self._names: dict[str, str] = {}

    def _name(self, name: str) -> str:
        """A name that our language lacks or reserves gets one near it."""
        if name not in self._names:
            ours = re.sub(r"\W", "_", name.rstrip("]"))
            while (ours != name or name in COLLECTIONS) and ours in self._taken:
                ours += "_"
            self._taken.add(ours)
            self._names[name] = ours
        return self._names[name]

    def _translate(self, expr: Expr, children: list[Expr]) -> Expr:
        value = expr.value
        if value == "Epsilon":
            return Expr.product([])
        if expr.kind == "symbol":
            value = self._name(value)
        elif expr.kind == "collection" and value[0] == "Set" and not self._labelled:
            value = ("MSet", *value[1:])
        return Expr(expr.kind, value, tuple(children), (), offset_of(expr))

    def spec(self, source: Source, start: Expr | None) -> Spec:
        bodies = self._bodies
        kinds = {name: body.value for name, body in bodies.items() if body.value in _TERMINALS}
        classes = [name for name in bodies if name not in kinds] or list(bodies)
        first = start.value if start else classes[0]
        kinds.pop(first, None)  # The start is a rule, even if it is just an atom.
        rules = {
            self._name(name): body.fold(self._translate)
            for name, body in bodies.items()
            if name not in kinds
        }
        atoms = [self._name(name) for name in kinds if kinds[name] == "Atom"]
        marks = [self._name(name) for name in kinds if kinds[name] == "Epsilon"]
        if "Atom" in self._names:
            atoms.append("Atom")
        spec = Spec(
            rules or {"S": 0},
            atoms=atoms,
            marks=marks,
            start=self._name(first),
            labelled=self._labelled,
        )
        offsets = {self._name(name): offset for name, offset in self._offsets.items()}
        offsets[START] = (start and offset_of(start)) or 0
        spellings = {ours: theirs for theirs, ours in self._names.items() if ours != theirs}
        return with_origin(spec, Origin(source, offsets, self._names, spellings | _MAPLES))
