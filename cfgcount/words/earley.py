"""Rules + a word → the sum over its parses, in any semiring, by Earley's algorithm.

This is the inside pass on the substrings of the word, but only on those that can stand where they
do, given the text before them and the next character. So most grammars take linear time, and the
worst take cubic time. Nodes that match no text are stepped over, as Aycock and Horspool do.
"""

from __future__ import annotations

from collections.abc import Callable
from heapq import heappop, heappush
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

from cfgcount.words.alphabet import END
from cfgcount.words.budget import Budget
from cfgcount.words.rules import Rule, Rules, Symbol


class Semiring(Protocol):
    """Zero is never stored, so it needs no value."""

    def __add__(self, other: Self, /) -> Self: ...

    def __mul__(self, other: Self, /) -> Self: ...


V = TypeVar("V", bound=Semiring)

Item = tuple[int, int, int]
"""A place in a rule, where in the word that rule began, and by how much length exceeds size."""


class _Place(NamedTuple):
    """A place in a rule: before a symbol, or at the end, where that is None."""

    ahead: int
    symbol: Symbol | None
    rank: int  # of the rule's node, in the order in which nodes over one span are completed


class Parsed(NamedTuple, Generic[V]):
    by_size: dict[int, V]  # the sum over the parses of each size that has some
    reached: int  # how many characters are the beginning of some word


class Parser(Generic[V]):
    """A parse is worth the product of the `value` of its rules, parents first and from the left.

    Threads may share one.
    """

    def __init__(self, rules: Rules, value: Callable[[Rule], V]) -> None:
        self.rules = rules
        self.places: list[_Place] = []
        self.openings: dict[int, list[tuple[int, int, V]]] = {}  # a place, its excess, its value
        self.empty: dict[int, V] = {}  # the sum over the parses of no text
        for rank, node in enumerate(rules.nodes):
            self.openings[node] = []
            for rule in rules.of_node[node]:
                worth = value(rule)
                self.openings[node].append((len(self.places), rule.length - rule.size, worth))
                pairs = zip(rules.ahead(rule), (*rule.symbols, None), strict=True)
                self.places += [_Place(ahead, symbol, rank) for ahead, symbol in pairs]
                if not any(symbol < 0 or rules.least[symbol] for symbol in rule.symbols):
                    for symbol in rule.symbols:
                        worth = worth * self.empty[symbol]
                    self.empty[node] = self.empty[node] + worth if node in self.empty else worth

    def parse(self, word: str, budget: Budget) -> Parsed[V]:
        """Raises Exhausted past the budget."""
        start = self.rules.start
        if not word:
            return Parsed({0: self.empty[start]} if start in self.empty else {}, 0)
        letters = {character: self.rules.alphabet.letter(ord(character)) for character in set(word)}
        chart = _Chart(self, budget)
        for at, character in enumerate(word):
            chart.read(letters[character])
            if not chart.scanned:
                return Parsed({}, at)
        chart.read(END)
        by_size = {len(word) - excess: value for excess, value in chart.whole.items()}
        return Parsed(by_size, len(word))


class _Chart(Generic[V]):
    """The items of one word, as far as it is read."""

    def __init__(self, parser: Parser[V], budget: Budget) -> None:
        self._parser, self._budget = parser, budget
        self._places, self._first, self._empty = parser.places, parser.rules.first, parser.empty
        self._at, self._letter = -1, 0
        # At each position, the items that wait for each node, as they will be when it is found.
        self._waiting: list[dict[int, dict[Item, V]]] = []
        self._wanted: list[int] = []  # the nodes that are yet to be predicted here
        self._finished: dict[Item, V] = {}  # by −origin, the node's rank, and the excess
        self._queue: list[Item] = []
        self.scanned: dict[Item, V] = {}
        self.whole: dict[int, V] = {}  # the start over all the text so far, by the excess

    def read(self, letter: int) -> None:
        """Does all at the next position, where this letter stands."""
        arrived, self.scanned, self.whole = self.scanned, {}, {}
        self._at, self._letter = self._at + 1, letter
        self._waiting.append({})
        if not self._at:
            self._waiting[0][self._parser.rules.start] = {}
            self._wanted.append(self._parser.rules.start)
        for (place, origin, excess), value in arrived.items():
            self._advance(place, origin, excess, value)
        self._complete()
        self._predict()

    def _complete(self) -> None:
        """Shorter spans come first, so that a node's sum is whole when it is used."""
        rules, advance = self._parser.rules, self._advance
        while self._queue:
            back, rank, excess = key = heappop(self._queue)
            node, value = rules.nodes[rank], self._finished.pop(key)
            if node == rules.start and not back:
                self.whole[excess] = value
            users = self._waiting[-back][node]
            self._budget.spend(2 + len(users))
            for (place, origin, before), worth in users.items():
                advance(place, origin, before + excess, worth * value)

    def _predict(self) -> None:
        places, letter = self._places, self._letter
        steps = 4  # for the position itself
        while self._wanted:
            steps += 2
            for place, excess, value in self._parser.openings[self._wanted.pop()]:
                if places[place].ahead & letter:
                    self._advance(place, self._at, excess, value)
        self._budget.spend(steps)

    def _advance(self, place: int, origin: int, excess: int, value: V) -> None:
        """Files an item, and those that follow from it by nodes that match no text."""
        letter = self._letter
        while True:
            ahead, symbol, rank = self._places[place]
            if not ahead & letter:
                return
            if symbol is None:
                if origin < self._at and _add(self._finished, (-origin, rank, excess), value):
                    heappush(self._queue, (-origin, rank, excess))
                return
            place += 1
            if symbol < 0:
                _add(self.scanned, (place, origin, excess), value)
                return
            if self._first[symbol] & letter:
                waiting = self._waiting[-1]
                if symbol not in waiting:
                    waiting[symbol] = {}
                    self._wanted.append(symbol)
                _add(waiting[symbol], (place, origin, excess), value)
            if symbol not in self._empty:
                return
            value = value * self._empty[symbol]


def _add(sums: dict[Item, V], key: Item, value: V) -> bool:
    """Returns whether the key is new."""
    known = sums.get(key)
    sums[key] = value if known is None else known + value
    return known is None
