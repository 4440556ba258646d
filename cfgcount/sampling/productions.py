"""Program → its alternatives in the form that a walk needs.

The tokens between two nodes are one *phrase*, and an object is a *trace*: the run of its phrases.
"""

from __future__ import annotations

from itertools import chain
from typing import NamedTuple

from cfgcount.analysis.statistics.uses import marks_of_rules
from cfgcount.formats.term import Term
from cfgcount.formats.tokens import BYTES, CHOICE, Spelling, Token, encoded, whole_characters
from cfgcount.ir.program import COMMA as COMMA_TOKEN
from cfgcount.ir.program import Parts, Program, Union

# The fixed phrases, as in kernel/walk.h. There are ten digits.
NO_PHRASE, DIGITS, COMMA, END_OF_OBJECT = 0, 1, 11, 12
# A raw trace has these around the items of a set or cycle, until they are put in order.
BEGIN_SET, BEGIN_CYCLE, END_ITEM, END_ITEMS = range(13, 17)
NO_NODE = -1

Trace = list[int]  # In a labelled spec, a phrase is followed by the labels of its atoms, negated.


class Production(NamedTuple):
    """An alternative. `left` and `right` are nodes, and the others are phrases."""

    before: int
    left: int = NO_NODE
    between: int = NO_PHRASE
    right: int = NO_NODE
    after: int = NO_PHRASE


class Productions:
    def __init__(self, program: Program) -> None:
        self.program = program
        digits = [(Token(CHOICE, "", str(digit)),) for digit in range(10)]
        self.phrases: list[tuple[Token, ...]] = [(), *digits, (COMMA_TOKEN,)]
        self.phrases += [()] * (END_ITEMS - COMMA)
        self.has_bytes = any(token.kind in BYTES for token in program.tokens)
        # The indices of each phrase's tokens. These include the marks of rules, which never show.
        self.held: list[list[int]] = [[] for _ in self.phrases]
        self._hidden = marks_of_rules(program)
        self._numbers: dict[Parts, int] = {(): NO_PHRASE}
        self.options = [
            [self._option(parts) for parts in node.alternatives] if isinstance(node, Union) else []
            for node in program.nodes
        ]

    def _phrase(self, parts: Parts) -> int:
        number = self._numbers.setdefault(parts, len(self.phrases))
        if number == len(self.phrases):
            self.held.append(held := [~part for part in parts])
            shown = [self.program.tokens[index] for index in held if index not in self._hidden]
            self.phrases.append(tuple(shown))
        return number

    def _option(self, parts: Parts) -> Production:
        places = [at for at, part in enumerate(parts) if part >= 0]
        if not places:
            return Production(self._phrase(parts))
        first, last = places[0], places[-1]
        between = self._phrase(parts[first + 1 : last])
        right = parts[last] if last > first else NO_NODE
        return Production(
            self._phrase(parts[:first]),
            parts[first],
            between,
            right,
            self._phrase(parts[last + 1 :]),
        )

    def spelt(self, spell: Spelling) -> list[bytes]:
        """The text of each phrase."""
        words = {token: encoded(token, spell) for token in set().union(*self.phrases)}
        return [b"".join(map(words.__getitem__, phrase)) for phrase in self.phrases]

    def term(self, trace: Trace) -> Term:
        if not self.program.labelled:
            said = chain.from_iterable(map(self.phrases.__getitem__, trace))
            return Term(tuple(whole_characters(said) if self.has_bytes else said))
        labels = (-entry for entry in trace if entry < 0)
        tokens = (token for entry in trace if entry >= 0 for token in self.phrases[entry])
        return Term(
            tuple(token._replace(number=next(labels)) if token.size else token for token in tokens)
        )
