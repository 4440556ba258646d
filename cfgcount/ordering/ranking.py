"""The text of an object → its index: reads it into a forest, and ranks that from the leaves up."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import accumulate, chain, combinations, combinations_with_replacement, product

from gmpy2 import mpz

from cfgcount.errors import Error, Source
from cfgcount.formats import tokens
from cfgcount.ir.program import Group
from cfgcount.ir.system import Number
from cfgcount.ordering import words
from cfgcount.ordering.forest import ANY_COPY, Match, Parser
from cfgcount.ordering.order import Order
from cfgcount.ordering.parts import Part

_Objects = dict[int, list[Part]]  # of each match, by its place in the forest


class Ranker:
    """The inverse of an Order."""

    def __init__(self, order: Order) -> None:
        self._order = order
        self._program = order.productions.program
        sized = (token for token in self._program.tokens if token.size)
        self._atoms = {_words_of(_spelt(token))[0]: token.size for token in sized}
        self._phrases: dict[tuple[int, bool], list[str]] = {}

    def rank(self, text: str) -> Number:
        """The index of the object that has this derivation or term.

        Raises an Error, with its place, if there is no such object, and one if there are several.
        """
        found = words.split(Source(None, text.strip()))
        if self._order.productions.has_bytes:
            found = words.in_bytes(found, self._atoms)
        atoms = list(accumulate((self._atoms.get(word, 0) for word in found.texts), initial=0))
        forest = Parser(self._order.productions, found, atoms, self._phrase).forest()
        labels = words.checked_labels(found, self._atoms, self._program.labelled)
        whole = forest[-1]
        if whole.ways > 1:
            raise Error(
                f"{mpz(whole.ways)} objects share this term; the derivation format tells them apart"
            )
        self._order.total(whole.size)
        objects: _Objects = {}
        for place in _used(forest):
            objects[place] = self._objects(forest[place], objects, labels)
        return mpz(objects[len(forest) - 1][0].rank)

    def _phrase(self, number: int, choices: bool) -> list[str]:
        if (number, choices) not in self._phrases:
            phrase = self._order.productions.phrases[number]
            text = " ".join(_spelt(token, choices) for token in phrase)
            self._phrases[number, choices] = _words_of(text)
        return self._phrases[number, choices]

    def _objects(self, match: Match, objects: _Objects, all_labels: list[int]) -> list[Part]:
        """Nearly always one. There are more only within a PSet that holds them all.

        So `PSet(Z, Z)` is one object of PSet(Z + Z), though its items have two readings each.
        """
        node, unions = self._program.nodes[match.node], self._order.unions
        labels = all_labels[match.first : match.first + match.size]
        ranks: list[Number] = []
        for choice, children in match.readings:
            if isinstance(node, Group):
                order = self._order.groups[match.node]
                ranks += {order.rank(items) for items in _choices(node, children, objects)}
            elif node.copies > 1:
                ranks += range(node.copies) if choice == ANY_COPY else [choice]
            else:
                option = self._order.productions.options[match.node][choice]
                earlier = unions.earlier(match.node, match.size, choice)
                for parts in product(*(objects[child] for child in children)):
                    ranks.append(earlier + unions.rank(option, parts, labels))
        return [Part(match.node, match.size, rank, tuple(sorted(labels))) for rank in ranks]


def _spelt(token: tokens.Token, choices: bool = False) -> str:
    """A byte of a character is a word of its own."""
    if token.kind in tokens.BYTES:
        return token.label
    return tokens.derivation(token) if choices else tokens.term(token)


def _words_of(text: str) -> list[str]:
    return words.split(Source(None, text)).texts


def _used(forest: list[Match]) -> list[int]:
    """The places of the matches within the whole object, children first."""
    used = {len(forest) - 1}
    for place in reversed(range(len(forest))):
        if place in used:
            for reading in forest[place].readings:
                used.update(reading.children)
    return sorted(used)


def _choices(group: Group, items: Sequence[int], objects: _Objects) -> Iterable[Sequence[Part]]:
    """The ways to take an object for each item."""
    if group.constructor == "Cycle":
        return product(*(objects[item] for item in items))
    choose = combinations if group.constructor == "PSet" else combinations_with_replacement
    alike = (choose(objects[item], k) for item, k in Counter(items).items())
    return (list(chain.from_iterable(choice)) for choice in product(*alike))
