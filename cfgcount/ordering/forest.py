"""Words → all the derivations that have this text, as a shared forest. It needs no counts.

The parser descends with a memo, on a stack of its own. Brackets fix where a node that begins at a
word must end, so there is at most one match for each node and word. Equal matches are stored once,
whatever the order of their sets and the rotation of their cycles.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Generator
from math import prod
from typing import NamedTuple

from gmpy2 import comb, mpz

from cfgcount.ir.program import Group
from cfgcount.ir.system import Number
from cfgcount.ordering.necklaces import period
from cfgcount.ordering.words import Words
from cfgcount.rotations import least_rotation, symmetries
from cfgcount.sampling.productions import NO_NODE, NO_PHRASE, Production, Productions

ANY_COPY = -1  # A term does not say which object of a constant it shows.
_END_OF_SEQUENCE = Production(NO_PHRASE)


class Reading(NamedTuple):
    """`choice` is an alternative, or a constant's number. `children` are places in the forest."""

    choice: Number
    children: tuple[int, ...] = ()


class Match(NamedTuple):
    """The objects of a node that share a piece of text."""

    node: int
    size: int
    first: int  # In a labelled spec, how many atoms come before it. Otherwise 0.
    readings: tuple[Reading, ...]
    ways: Number  # how many objects they are


class _Found(NamedTuple):
    place: int  # in the forest
    end: int  # among the words


class _Fault(NamedTuple):
    """Why a set or cycle is none, though all its items could be read, up to the word `end`."""

    end: int
    at: int
    message: str


_Parse = Generator[tuple[int, int], _Found | None, _Found | None]  # It asks for a node at a word.


class Parser:
    """`phrase` gives the words of a phrase. `atoms[i]` counts the atoms before word i.

    A text that shows a choice is read as a derivation, and any other as a term.
    """

    def __init__(
        self,
        productions: Productions,
        words: Words,
        atoms: list[int],
        phrase: Callable[[int, bool], list[str]],
    ) -> None:
        self._productions = productions
        self._words = words
        self._texts = [*words.texts, ""]
        self._atoms = atoms
        self._phrase = phrase
        self._choices = any(text[0].isdigit() and text.endswith(":") for text in words.texts)
        self._forest: list[Match] = []
        self._places: dict[Match, int] = {}
        self._furthest = 0
        self._fault = _Fault(-1, 0, "")

    def forest(self) -> list[Match]:
        """Children come before their parents, and the last is the whole object.

        Raises an Error, with its place, if the text is no object.
        """
        found = self._run()
        if found and found.end == len(self._words.texts):
            return self._forest[: found.place + 1]
        _, at, message = self._fault
        if self._fault.end < self._furthest:
            at, message = self._furthest, "this is not an object of the spec, from here on"
        raise self._words.source.error(message, self._words.offsets[at])

    def _run(self) -> _Found | None:
        # A question that is still open has no answer. Only a rule with no objects asks one again.
        start = self._productions.program.start, 0
        known: dict[tuple[int, int], _Found | None] = {start: None}
        stack = [(start, self._node(*start))]
        answer = None
        while stack:
            try:
                question = stack[-1][1].send(answer)
            except StopIteration as done:
                answer = known[stack.pop()[0]] = done.value
                continue
            answer = known.get(question)
            if question not in known:
                known[question] = None
                stack.append((question, self._node(*question)))
        return answer

    def _past(self, expected: list[str], at: int) -> int | None:
        for text in expected:
            if self._texts[at] != text:
                return None
            at += 1
            self._furthest = max(self._furthest, at)
        return at

    def _stored(
        self, node: int, begin: int, end: int, readings: list[Reading], ways: Number
    ) -> _Found:
        size = self._atoms[end] - self._atoms[begin]
        first = self._atoms[begin] if self._productions.program.labelled else 0
        match = Match(node, size, first, tuple(readings), ways)
        place = self._places.setdefault(match, len(self._forest))
        if place == len(self._forest):
            self._forest.append(match)
        return _Found(place, end)

    def _node(self, node: int, begin: int) -> _Parse:
        kind = self._productions.program.nodes[node]
        if isinstance(kind, Group):
            return (yield from self._group(node, kind, begin))
        if kind.copies > 1:
            return self._constant(node, kind.copies, begin)
        readings, ways, end = [], 0, begin
        for choice, option in enumerate(self._productions.options[node]):
            if found := (yield from self._option(option, begin)):
                children, end = found
                readings.append(Reading(choice, children))
                ways += prod(self._forest[child].ways for child in children)
        return self._stored(node, begin, end, readings, ways) if readings else None

    def _constant(self, node: int, copies: int, begin: int) -> _Found | None:
        number, ways = ANY_COPY, copies
        if self._choices:
            if not re.fullmatch("[0-9]+:", self._texts[begin]):
                return None
            number, ways = mpz(self._texts[begin][:-1], 10), 1
        end = self._past(["1"], begin + self._choices) if number < copies else None
        return None if end is None else self._stored(node, begin, end, [Reading(number)], ways)

    def _option(
        self, option: Production, at: int
    ) -> Generator[tuple[int, int], _Found | None, tuple[tuple[int, ...], int] | None]:
        """The alternative's children, and where it ends."""
        if option == _END_OF_SEQUENCE and self._texts[at] != ")":
            return None
        before, left, between, right, after = option
        children = []
        for phrase, node in ((before, left), (between, right), (after, NO_NODE)):
            end = self._past(self._phrase(phrase, self._choices), at) if phrase else at
            if end is None:
                return None
            at = end
            if node != NO_NODE:
                if not (child := (yield node, at)):
                    return None
                children.append(child.place)
                at = child.end
        return tuple(children), at

    def _group(self, node: int, group: Group, begin: int) -> _Parse:
        items: list[int] = []
        begins = []
        end = begin
        while self._texts[end] != ")":
            at = self._past([","] if items else [], end)
            if at is None or not (item := (yield group.item, at)):
                return None
            items.append(item.place)
            begins.append(at)
            end = item.end
        if fault := self._fault_of(group, items, begins, end):
            self._fault = max(self._fault, fault, key=lambda fault: fault.end)
            return None
        if group.constructor == "Cycle":
            first = least_rotation(items)
            items = items[first:] + items[:first]
        else:
            items.sort()
        return self._stored(node, begin, end, [Reading(0, tuple(items))], self._ways(group, items))

    def _fault_of(
        self, group: Group, items: list[int], begins: list[int], end: int
    ) -> _Fault | None:
        name = group.constructor
        if len(items) < group.low:
            return _Fault(end, end, f"this {name} has too few items: its min is {group.low}")
        if group.high is not None and len(items) > group.high:
            message = f"this {name} has too many items: its max is {group.high}"
            return _Fault(end, begins[group.high], message)
        if name == "PSet":
            seen: Counter[int] = Counter()
            for item, at in zip(items, begins, strict=True):
                seen[item] += 1
                if seen[item] > self._forest[item].ways:
                    return _Fault(end, at, "this item is in the PSet already")
        return None

    def _ways(self, group: Group, items: list[int]) -> Number:
        """How many sets or cycles have items with these texts."""
        if group.constructor == "Cycle":  # by Burnside's lemma, over the repeats of its root
            root = items[: period(items)]
            roots = prod(self._forest[item].ways for item in root)
            k = len(items) // len(root)
            return sum(totient * roots ** (k // d) for d, totient in symmetries(k)) // k
        repeats = group.constructor == "MSet"
        return prod(
            comb(self._forest[item].ways + (k - 1) * repeats, k)
            for item, k in Counter(items).items()
        )
