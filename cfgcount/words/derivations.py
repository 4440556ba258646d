"""The semiring that keeps the first two derivations, and a derivation → its object."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice, product

from cfgcount.formats.term import Term
from cfgcount.formats.tokens import CHOICE, LEAF, Token
from cfgcount.spec.expr import quoted
from cfgcount.words.rules import Rule, Rules

_KEPT = 2  # enough to show an ambiguity

Step = tuple[Rule, int]  # a rule, and which of its copies
Rope = Step | list["Rope"]  # the steps of a leftmost derivation; a list joins two ropes


class Derivations:
    """One derivation, or two of several."""

    __slots__ = ("ropes",)

    def __init__(self, ropes: list[Rope]) -> None:
        self.ropes = ropes

    @staticmethod
    def of_rule(rule: Rule) -> Derivations:
        return Derivations([(rule, copy) for copy in range(min(rule.copies, _KEPT))])

    def __add__(self, other: Derivations) -> Derivations:
        return Derivations([*self.ropes, *other.ropes][:_KEPT])

    def __mul__(self, other: Derivations) -> Derivations:
        return Derivations([[a, b] for a, b in islice(product(self.ropes, other.ropes), _KEPT)])

    def terms(self, rules: Rules, word: str) -> list[Term]:
        """The objects, whose word this is."""
        return [_term(rules, _steps(rope), word) for rope in self.ropes]

    def outlines(self, rules: Rules, word: str) -> list[str]:
        """Each as the text of the word, with `name(…)` around what each rule has made."""
        return [_outline(rules, _steps(rope), word) for rope in self.ropes]


def _steps(rope: Rope) -> Iterator[Step]:
    pending = [rope]
    while pending:
        if isinstance(piece := pending.pop(), list):
            pending += reversed(piece)
        else:
            yield piece


def _term(rules: Rules, steps: Iterator[Step], word: str) -> Term:
    tokens: list[Token] = []
    pending, at = [rules.start], 0
    while pending:
        part = pending.pop()
        if part >= 0:
            rule, copy = next(steps)
            if rule.copies > 1:
                tokens.append(Token(CHOICE, "", str(copy)))
            pending += reversed(rule.parts)
            continue
        token = rules.program.tokens[~part]
        text = rules.text_of(token)
        tokens.append(Token(LEAF, "literal", word[at]) if text is None else token)
        at += 1 if text is None else len(text)
    return Term(tuple(tokens))


def _outline(rules: Rules, steps: Iterator[Step], word: str) -> str:
    """A rule that has made no text is left out."""
    pieces: list[str] = []  # names with their bracket, and finished parts
    pending: list[int | None] = [rules.start]  # None closes a rule.
    shown = at = 0  # how much of the word is in the pieces, and how much is derived
    while pending:
        symbol = pending.pop()
        name = None if symbol is None or symbol < 0 else rules.written_name(symbol)
        if shown < at and (name or symbol is None):
            pieces.append(quoted(word[shown:at]))
            shown = at
        if symbol is None and pieces[-1].endswith("("):
            pieces.pop()
        elif symbol is None:
            pieces[-1] += ")"
        elif symbol < 0:
            at += 1
        else:
            if name:
                pieces.append(f"{name}(")
                pending.append(None)
            pending += reversed(next(steps)[0].symbols)
    if shown < at:
        pieces.append(quoted(word[shown:]))
    return "".join(piece if piece.endswith("(") else f"{piece} " for piece in pieces).rstrip()
