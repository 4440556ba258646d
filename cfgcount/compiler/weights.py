"""Terminals named in options, as in `duplication+transfer[A]`, and their weights."""

from __future__ import annotations

import re
from collections.abc import Mapping
from fractions import Fraction
from numbers import Rational
from typing import NamedTuple

from gmpy2 import mpq

from cfgcount.errors import Error, Source, suggestion
from cfgcount.ir.program import Program
from cfgcount.ir.system import Number
from cfgcount.spec import lexer
from cfgcount.spec.expr import quoted, tagged

_NUMBER = re.compile(
    r"[0-9]{1,4000}/0*[1-9][0-9]{0,4000}|(?=\.?[0-9])[0-9]{0,2000}\.?[0-9]{0,2000}(?:[eE][-+]?[0-9]{1,4})?"
)


class Selector(NamedTuple):
    """A terminal with the first of its tags, or a literal."""

    label: str
    tags: tuple[str, ...] = ()
    literal: bool = False

    def __str__(self) -> str:
        return quoted(self.label) if self.literal else tagged(self.label, self.tags)

    def covers(self, other: Selector) -> bool:
        return other._replace(tags=other.tags[: len(self.tags)]) == self

    def tokens(self, program: Program) -> list[int]:
        return [
            index
            for index, token in enumerate(program.tokens)
            if token.label == self.label
            and token.is_terminal
            and self.covers(
                Selector(token.label, tuple(tag for _, tag in token.tags), token.kind == "literal")
            )
        ]


def selectors(program: Program, text: str) -> list[Selector]:
    source = Source(None, text)
    tokens = [token for token in lexer.tokens(source) if token.value]
    kinds = "".join(
        {"SYMBOL": "t", "STRING": "t", "_PLUS": "+"}.get(token.type, "?") for token in tokens
    )
    if not re.fullmatch(r"t(\+t)*", kinds):
        raise Error(f"{text!r} must be terminals joined by +, such as loss+transfer[A]")
    found = []
    for token in tokens[::2]:
        if token.type == "STRING":
            found.append(Selector(lexer.string(source, token.value, token.offset), literal=True))
        else:
            found.append(Selector(*lexer.name_and_tags(source, token)))
        _require_known(program, found[-1])
    return found


def _require_known(program: Program, selector: Selector) -> None:
    declared = not selector.literal and selector.label in program.terminals
    if (declared and not selector.tags) or selector.tokens(program):
        return
    if not declared:
        near = suggestion(selector.label, program.terminals)
        raise Error(f"{selector} is not a terminal of the spec{near}")
    tokens = [program.tokens[index] for index in Selector(selector.label).tokens(program)]
    known = {
        tagged(token.label, [tag for _, tag in token.tags[: len(selector.tags)]])
        for token in tokens
    }
    raise Error(f"no rule of the spec has {selector}{suggestion(str(selector), known)}")


def selected(program: Program, text: str) -> frozenset[int]:
    """The indices of the tokens that a text names."""
    return frozenset(
        index for selector in selectors(program, text) for index in selector.tokens(program)
    )


def rational(value: object, what: str) -> Number:
    """Exactly as written: 0.1 is 1/10."""
    if isinstance(value, Rational) and int(value.numerator) >= 0:
        return mpq(int(value.numerator), int(value.denominator))
    text = str(value).strip()
    if not _NUMBER.fullmatch(text):
        raise Error(f"{what} is {value}, but must be a number of at least 0, such as 0.05 or 1/3")
    return mpq(Fraction(text))


def parsed(
    program: Program, settings: Mapping[str, object], what: str = "weight"
) -> dict[Selector, Number]:
    found: dict[Selector, Number] = {}
    for text, value in settings.items():
        for selector in selectors(program, text):
            if selector in found:
                raise Error(f"{selector} has two {what}s")
            found[selector] = rational(value, f"the {what} of {text}")
    return found


def by_token(program: Program, weights: Mapping[Selector, Number]) -> dict[int, Number]:
    """Where several selectors name a token, the one with the most tags gives its weight."""
    ordered = sorted(weights, key=lambda selector: len(selector.tags))
    found = {index: weights[selector] for selector in ordered for index in selector.tokens(program)}
    return {
        index: weight.numerator if weight.denominator == 1 else weight
        for index, weight in found.items()
    }
