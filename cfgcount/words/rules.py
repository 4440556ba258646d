"""Spec → rules over characters, with what can come next at each place in them.

The spec is translated as usual, but with each range as one atom. Alternatives that can be in no
object are dropped. The textbook's FIRST and FOLLOW sets are least fixed points.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

from cfgcount.compiler.translate import Translation
from cfgcount.errors import Error
from cfgcount.formats.tokens import Token, word
from cfgcount.ir import graphs
from cfgcount.ir.program import Group, Parts, Program
from cfgcount.spec.expr import Expr
from cfgcount.spec.spec import Spec, origin_of
from cfgcount.words.alphabet import END, Alphabet

Symbol = int
"""A node, or `~letters` for one character of a set."""


class Rule(NamedTuple):
    """One alternative of a node. `size` and `length` are those of its own terminals."""

    node: int
    symbols: tuple[Symbol, ...]
    size: int
    length: int
    copies: int
    parts: Parts

    @property
    def operands(self) -> list[int]:
        return [symbol for symbol in self.symbols if symbol >= 0]


class Rules:
    """Without the `forbidden` tokens, among which may be the marks of rules.

    Raises an Error if the spec's objects have no words to speak of.
    """

    def __init__(self, spec: Spec, forbidden: Collection[Token] = ()) -> None:
        if spec.labelled:
            raise Error("a labelled spec has no words: its objects are more than their text")
        self._origin = origin_of(spec)
        self._range = "range"
        while any(self._range in names for names in (spec.rules, spec.atoms, spec.marks)):
            self._range += "_"
        self.program = Translation(_with_ranges_as_atoms(spec, self._range)).program
        self.start = self.program.start
        self._forbidden = forbidden
        texts = [self.text_of(token) or "" for token in (*self.program.tokens, *forbidden)]
        ranges = [self._bounds(t) for t in self.program.tokens if self.text_of(t) is None]
        self.alphabet = Alphabet([*ranges, *((ord(c), ord(c)) for c in "".join(texts))])
        self.of_node = [self._rules_of(node) for node in range(len(self.program.nodes))]
        self.least = self._least_sizes()
        self.nodes = self._pruned()
        self._require_words(self.program)

    def text_of(self, token: Token) -> str | None:
        """What a token adds to a word. None for a range."""
        return None if (token.kind, token.label) == ("atom", self._range) else word(token)

    def name_of(self, node: int) -> str | None:
        """The rule of the spec that a node is, if any."""
        return self.program.rules[node - 1] if 0 < node <= len(self.program.rules) else None

    def written_name(self, node: int) -> str | None:
        """As the user's text has it. None for a rule that an importer has made up."""
        name, origin = self.name_of(node), self._origin
        is_written = not origin.as_read or name in origin.offsets or name in origin.spellings
        return origin.spelled(name) if name and is_written else None

    @staticmethod
    def _bounds(token: Token) -> tuple[int, int]:
        first, last = (int(tag) for _, tag in token.tags)
        return first, last

    def _symbols_of(self, token: Token) -> list[Symbol]:
        text = self.text_of(token)
        if text is not None:
            return [~self.alphabet.letter(ord(character)) for character in text]
        letters = self.alphabet.letters(*self._bounds(token))
        for other in self._forbidden:  # The weight of a character holds in ranges too.
            if other.kind == "literal" and len(other.label) == 1:
                letters &= ~self.alphabet.letter(ord(other.label))
        return [~letters]

    def _rules_of(self, index: int) -> list[Rule]:
        program = self.program
        node = program.nodes[index]
        if isinstance(node, Group):  # It is refused if the start reaches it.
            return [Rule(index, (), 0, 0, 1, ())]
        name = self.name_of(index)
        if any((token.kind, token.label) == ("mark", name) for token in self._forbidden):
            return []
        rules = []
        for parts in node.alternatives:
            symbols: list[Symbol] = []
            for part in parts:
                symbols += [part] if part >= 0 else self._symbols_of(program.tokens[~part])
            tokens = [program.tokens[~part] for part in parts if part < 0]
            if ~0 not in symbols and not any(token in self._forbidden for token in tokens):
                size, length = sum(t.size for t in tokens), sum(s < 0 for s in symbols)
                rules.append(Rule(index, tuple(symbols), size, length, node.copies, parts))
        return rules

    def _graph(self) -> list[list[int]]:
        return [[node for rule in own for node in rule.operands] for own in self.of_node]

    def _settle(self, update: Callable[[int], bool]) -> None:
        """Updates every node, and again when an operand changes. `update` says if it did change."""
        graph = self._graph()
        users: list[set[int]] = [set() for _ in graph]
        for node, operands in enumerate(graph):
            for operand in operands:
                users[operand].add(node)
        order = [node for part in graphs.components(graph, [self.start]) for node in part]
        reached = set(order)
        _work_through(order, lambda node: users[node] & reached if update(node) else ())

    def _least_sizes(self) -> list[float]:
        least = [math.inf] * len(self.of_node)

        def update(node: int) -> bool:
            sizes = (r.size + sum(least[o] for o in r.operands) for r in self.of_node[node])
            before, least[node] = least[node], min(sizes, default=math.inf)
            return least[node] < before

        self._settle(update)
        return least

    def _pruned(self) -> list[int]:
        """Keeps the rules that some object uses, and returns their nodes."""
        for own in self.of_node:
            own[:] = [r for r in own if all(self.least[o] < math.inf for o in r.operands)]
        reached = {node for part in graphs.components(self._graph(), [self.start]) for node in part}
        self.of_node = [own if node in reached else [] for node, own in enumerate(self.of_node)]
        # A node comes after each one that can span all of its text.
        alone = [[o for rule in own for o in self._spanning(rule)] for own in self.of_node]
        return graphs.successors_first(alone, sorted(reached))

    def _spanning(self, rule: Rule) -> list[int]:
        filled = [node for node in rule.operands if self.least[node]]
        return [] if rule.size or filled[1:] else filled or rule.operands

    def _require_words(self, program: Program) -> None:
        for index in self.nodes:
            if isinstance(node := program.nodes[index], Group):
                name = program.spelled(node.constructor)
                raise Error(f"a spec with a {name} has no words: the items have no fixed order")
            parts = (part for rule in self.of_node[index] for part in rule.parts if part < 0)
            if any(t.size and self.text_of(t) == "" for t in (program.tokens[~p] for p in parts)):
                raise Error('the literal "" has size 1 but no text; for words, write 1 instead')

    @cached_property
    def size_is_length(self) -> bool:
        """Whether the size of each object is the length of its word."""
        return all(rule.size == rule.length for own in self.of_node for rule in own)

    @cached_property
    def most(self) -> list[float]:
        """The greatest size of each node."""
        most, graph = [math.inf] * len(self.of_node), self._graph()
        for node, *others in graphs.components(graph, [self.start]):
            if not others:  # A node that holds itself reads infinity here.
                sizes = [r.size + sum(most[o] for o in r.operands) for r in self.of_node[node]]
                most[node] = max(sizes, default=0)
        return most

    @cached_property
    def first(self) -> list[int]:
        """The letters that a word of each node can begin with."""
        first = [0] * len(self.of_node)

        def update(node: int) -> bool:
            before = first[node]
            for rule in self.of_node[node]:
                first[node] |= self._ahead(rule.symbols, first, 0)[0]
            return first[node] != before

        self._settle(update)
        return first

    @cached_property
    def _follow(self) -> list[int]:
        follow = [0] * len(self.of_node)
        follow[self.start] = END

        def spread(node: int) -> Iterable[int]:
            for rule in self.of_node[node]:
                ahead = self._ahead(rule.symbols, self.first, follow[node])
                for symbol, after in zip(rule.symbols, ahead[1:], strict=True):
                    if symbol >= 0 and after & ~follow[symbol]:
                        follow[symbol] |= after
                        yield symbol

        _work_through(self.nodes, spread)
        return follow

    def _ahead(self, symbols: Sequence[Symbol], first: list[int], after: int) -> list[int]:
        ahead = [after]
        for symbol in reversed(symbols):
            if symbol < 0:
                ahead.append(~symbol)
            else:
                ahead.append(first[symbol] | (0 if self.least[symbol] else ahead[-1]))
        return ahead[::-1]

    def ahead(self, rule: Rule, after: int | None = None) -> list[int]:
        """The letters that can come next, before each symbol of a rule and at its end.

        Those `after` the rule are by default all that can follow its node.
        """
        return self._ahead(rule.symbols, self.first, after or self._follow[rule.node])

    @cached_property
    def deterministic(self) -> bool:
        """Whether the next character always tells the rule. Such a grammar is LL(1)."""
        for own in self.of_node:
            taken = 0
            for rule in own:
                letters = self.ahead(rule)[0]
                if letters & taken or rule.copies > 1:
                    return False
                taken |= letters
        return True


def _work_through(nodes: Iterable[int], visit: Callable[[int], Iterable[int]]) -> None:
    """Visits the nodes, and again each one that a visit returns, until none is left."""
    queue = deque(nodes)
    queued = set(queue)
    while queue:
        node = queue.popleft()
        queued.remove(node)
        for other in visit(node):
            if other not in queued:
                queued.add(other)
                queue.append(other)


def _with_ranges_as_atoms(spec: Spec, atom: str) -> Spec:
    def replaced(expr: Expr, children: list[Expr]) -> Expr:
        if expr.kind == "range":
            return Expr.symbol(atom, *expr.value)
        return Expr(expr.kind, expr.value, tuple(children), expr.tags)

    return Spec(
        {name: body.fold(replaced) for name, body in spec.rules.items()},
        atoms={**spec.atoms, atom: ("first", "last")},
        marks=spec.marks,
        start=spec.start,
        by_length=spec.by_length,
    )
