"""From the text of an object to its index: a memoized parse against the plan."""

from __future__ import annotations

import re
from collections.abc import Generator
from typing import NamedTuple

from gmpy2 import mpz

from cfgcount.errors import Error, Source
from cfgcount.formats import tokens
from cfgcount.ir.system import Number
from cfgcount.ordering.order import Order
from cfgcount.sampling.productions import NO_NODE, Production
from cfgcount.spec import lexer
from cfgcount.spec.expr import quoted, tagged

_STRING = r'"(?:[^"\\\n]|\\.)*+"'
_WORD = re.compile(
    rf"""(?P<name>[^\W\d]\w*+(?:\[(?:[^\]"]|{_STRING})*+\])?)(?P<opens>\s*+\()?|(?P<string>{_STRING})|[0-9]++:?|\S"""
)


class Match(NamedTuple):
    end: int
    size: int
    ways: Number  # how many objects have this text
    rank: Number  # of the first of them


Parse = Generator[tuple[int, int], Match | None, Match | None]  # It asks for a node at a place.


def _words(source: Source) -> tuple[list[str], list[int]]:
    """Each word in its one spelling, and its offset."""
    words, offsets = [], []
    for match in _WORD.finditer(source.text or ""):
        word = match[0]
        if match["name"]:
            word = tagged(
                *lexer.name_and_tags(source, lexer.Token("", match["name"], match.start()))
            )
            word += (
                "(" if match["opens"] else ""
            )  # so that the leaf `a` is no beginning of the node `a(…)`
        elif match["string"]:
            word = quoted(lexer.string(source, word, match.start()))
        words.append(word)
        offsets.append(match.start())
    return words, offsets


class Ranker:
    def __init__(self, order: Order) -> None:
        self._order = order
        spell = tokens.term
        self._atoms = {
            _words(Source(None, spell(t)))[0][0] for t in order.productions.program.tokens if t.size
        }
        self._phrases: dict[tuple[int, bool], list[str]] = {}

    def phrase(self, number: int, choices: bool) -> list[str]:
        if (number, choices) not in self._phrases:
            spell = tokens.derivation if choices else tokens.term
            text = " ".join(map(spell, self._order.productions.phrases[number]))
            self._phrases[number, choices] = _words(Source(None, text))[0]
        return self._phrases[number, choices]

    def rank(self, text: str) -> Number:
        source = Source(None, text.strip())
        words, offsets = _words(source)
        self._order.total(sum(word in self._atoms for word in words))
        parser = _Parser(self, self._order, words)
        found = parser.run()
        if found is None or found.end < len(words):
            place = [*offsets, len(source.text or "")][parser.furthest]
            raise source.error("this is not an object of the spec, from here on", place)
        if found.ways > 1:
            raise Error(
                f"{mpz(found.ways)} objects share this term; the derivation format tells them apart"
            )
        return mpz(found.rank)


class _Parser:
    def __init__(self, ranker: Ranker, order: Order, words: list[str]) -> None:
        self._ranker, self._order, self._words = ranker, order, words
        self._choices = any(word.endswith(":") for word in words)
        self.furthest = 0

    def run(self) -> Match | None:
        known: dict[tuple[int, int], Match | None] = {}
        start = self._order.productions.program.start, 0
        stack, answer = [(start, self._node(*start))], None
        while stack:
            try:
                question = stack[-1][1].send(answer)
            except StopIteration as done:
                answer = known[stack.pop()[0]] = done.value
                continue
            answer = known.get(question)
            if question not in known:
                stack.append((question, self._node(*question)))
        return answer

    def _past(self, expected: list[str], at: int) -> int | None:
        for word in expected:
            if self._words[at : at + 1] != [word]:
                return None
            at += 1
            self.furthest = max(self.furthest, at)
        return at

    def _node(self, node: int, at: int) -> Parse:
        """Brackets fix where a node that begins here must end, so its options agree on that."""
        order, first, ways = self._order, None, 0
        if (copies := order.copies(node)) > 1:
            return self._constant(copies, at)
        for chosen, (option, (weight, shift, table)) in enumerate(
            zip(order.productions.options[node], order.table_map.summands[node], strict=True)
        ):
            if not weight or order.table_map.system.least[table] is None:
                continue
            if found := (yield from self._option(option, at)):
                size, ways = found.size + shift, ways + found.ways
                first = first or Match(
                    found.end, size, 0, sum(order.option_counts(node, size)[:chosen]) + found.rank
                )
        return first._replace(ways=ways) if first else None

    def _constant(self, copies: int, at: int) -> Match | None:
        index = 0
        if self._choices:
            word = "".join(self._words[at : at + 1])
            if not re.fullmatch("[0-9]+:", word) or (index := mpz(word[:-1], 10)) >= copies:
                return None
        end = self._past(["1"], at + self._choices)
        return None if end is None else Match(end, 0, 1 if self._choices else copies, index)

    def _option(self, option: Production, start: int) -> Parse:
        if option == Production(0) and self._words[start : start + 1] != [
            ")"
        ]:  # A sequence ends only at its bracket.
            return None
        at: int | None = start
        parts: list[Match] = []
        for phrase, node in (
            (option.before, option.left),
            (option.between, option.right),
            (option.after, NO_NODE),
        ):
            if (
                at is None
                or (at := self._past(self._ranker.phrase(phrase, self._choices), at)) is None
            ):
                return None
            if node != NO_NODE:
                if (part := (yield node, at)) is None:
                    return None
                parts.append(part)
                at = part.end
        assert at is not None
        if len(parts) < 2:
            return parts[0]._replace(end=at) if parts else Match(at, 0, 1, 0)
        (left, right), count = parts, self._order.count
        n = left.size + right.size
        earlier = sum(count(option.left, k) * count(option.right, n - k) for k in range(left.size))
        return Match(
            at,
            n,
            left.ways * right.ways,
            earlier + left.rank * count(option.right, right.size) + right.rank,
        )
