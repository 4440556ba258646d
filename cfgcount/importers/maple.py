"""The syntax of Maple's combstruct → Spec."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from cfgcount.errors import Error, Source, suggestion
from cfgcount.limits import MAX_NESTING
from cfgcount.spec import lalr
from cfgcount.spec.expr import COLLECTIONS, Expr
from cfgcount.spec.lexer import Token, number, placed
from cfgcount.spec.spec import Spec

_TOKEN = re.compile(
    r"""\s+|\#[^\n]*|(?P<CARD>card\b)|(?P<NAME>[^\W\d]\w*)|(?P<NUMBER>[0-9]+)|(?P<RELATION>[<>]=?)|(?P<_ASSIGN>:=)
    |(?P<_EQUALS>=)|(?P<_COMMA>,)|(?P<_OPEN>\()|(?P<_CLOSE>\))|(?P<_SET>\{)|(?P<_END_SET>\})|(?P<_LIST>\[)
    |(?P<_END_LIST>\])|(?P<_END>[;:])|(?P<other>.)""",
    re.VERBOSE,
)
_WORDS = {
    "NAME": "a name", "NUMBER": "a number", "CARD": "card", "RELATION": "<, >, <=, >=", "_EQUALS": "=",
    "_COMMA": "a comma", "_OPEN": "(", "_CLOSE": ")", "_SET": "{", "_END_SET": "}", "_END_LIST": "]",
}  # fmt: skip
_CONSTRUCTORS = {"Sequence": "Seq", "Set": "Set", "PowerSet": "PSet", "Cycle": "Cycle"}
_MAPLES = {"MSet": "Set"} | {ours: theirs for theirs, ours in _CONSTRUCTORS.items()}
_UNIVERSES = {"labelled": True, "labeled": True, "unlabelled": False, "unlabeled": False}


def parse(source: Source, labelled: bool) -> Spec:
    start, equations, universe = lalr.run(
        "importers/maple.lark", _Builder, source, _tokens(source), _WORDS
    )
    if universe and _UNIVERSES.get(universe.value) not in (True, labelled):
        raise Error(
            "expected labelled, or unlabelled if --labelled is not given", offset=universe.offset
        )
    return _Assembly(equations, labelled or bool(universe and _UNIVERSES[universe.value])).spec(
        start
    )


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
        strict = len(parts[1].value) == 1
        return (
            (0, value - strict)
            if (parts[1].value[0] == "<") == card_first
            else (value + strict, None)
        )

    def call(self, parts: list[Any]) -> Expr:
        head, *arguments = parts
        items, bounds = (
            [a for a in arguments if isinstance(a, Expr)],
            [a for a in arguments if not isinstance(a, Expr)],
        )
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
            expr = Expr.collection(_CONSTRUCTORS[head.value], items[0], low, high)
        expr._offset = head.offset
        return expr


class _Assembly:
    """`a = Atom` declares an atom, and `e = Epsilon` a mark."""

    def __init__(self, equations: list[list[Expr]], labelled: bool) -> None:
        self._labelled = labelled
        self._bodies: dict[str, Expr] = {}
        for head, body in equations:
            if head.value in self._bodies or head.value in ("Atom", "Epsilon"):
                raise Error(f"{head.value} is defined already", offset=head._offset)
            self._bodies[head.value] = body
        self._offsets = {head.value: head._offset or 0 for head, _ in equations}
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
        return Expr(expr.kind, value, tuple(children), (), expr._offset)

    def spec(self, start: Expr | None) -> Spec:
        kinds = {
            name: body.value
            for name, body in self._bodies.items()
            if body.value in ("Atom", "Epsilon")
        }
        first = (
            start.value
            if start
            else next((n for n in self._bodies if n not in kinds), next(iter(self._bodies)))
        )
        kinds.pop(first, None)
        rules = {
            self._name(n): body.fold(self._translate)
            for n, body in self._bodies.items()
            if n not in kinds
        }
        atoms, marks = (
            [self._name(n) for n in kinds if kinds[n] == kind] for kind in ("Atom", "Epsilon")
        )
        atoms += ["Atom"] * ("Atom" in self._names)
        spec = Spec(
            rules or {"S": 0},
            atoms=atoms,
            marks=marks,
            start=self._name(first),
            labelled=self._labelled,
        )
        spec._offsets = {self._name(name): offset for name, offset in self._offsets.items()}
        spec._offsets[""] = (start and start._offset) or 0
        spec._renamed = self._names
        return spec
