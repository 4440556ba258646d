"""Rules → symbols and their moves: the same grammar, in the form whose powers are cheapest.

A *move* replaces one copy of a symbol with its operands. The *scope* of a symbol is the set of the
atoms that it can hold, as a bit mask. With an empty scope it is a *constant*. Three things change:

- A class that may be empty is split into a constant and a symbol that holds an atom. So n atoms
  come from at most n copies.
- The moves by which a recursion ends get a symbol of their own: H = H·H + S, and S = the rest.
- A common factor is taken out: L·R + L + R becomes L·U + R, where U = R + 1.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from math import prod
from typing import NamedTuple

from cfgcount.conditioning.rules import NONE, UNORDERED, Rule, RuleList, Rules
from cfgcount.formats.tokens import LEAF, Token
from cfgcount.ir import graphs

NO_MOVE = 0  # the move that does nothing, for the edges that only join or rename cells
MAX_SYMBOLS = 8  # in one monomial. A table of so many indices has 10^8 cells for 33 atoms.
_MAX_VARIANTS = 2**10  # of one rule, by which of its operands are empty


class Entangled(Exception):
    """The classes share their atoms too widely for tables of powers."""


class Move(NamedTuple):
    """The places of the rule's template are the objects that it inherits, and then its operands.

    With no template, the last operand makes the whole object, and inherits the others.
    """

    symbol: int
    operands: tuple[int, ...]
    rule: Rule = Rule()


@dataclass
class Symbol:
    scope: int
    height: float  # Its operands are lower, unless they are in its `recursion`.
    moves: list[int] = field(default_factory=list)  # An atom has none.
    recursion: tuple[int, ...] = ()  # The move to a single one of these goes to a later one.
    partners: tuple[int, ...] = ()  # If it may be empty: each copy came with one of each of these.


class Moves(RuleList):
    """`all[i]` is the rule of `moves[i]`. Raises Entangled."""

    def __init__(self, rules: Rules) -> None:
        if any(rule.mode & UNORDERED for rule in rules.all):
            raise Entangled
        self._rules = rules
        self.moves = [Move(NONE, ())]
        self.symbols: list[Symbol] = []
        self._filled: dict[int, int] = {}  # from a node to its symbol that holds an atom
        self._empty: dict[int, int] = {}
        self.atoms: dict[int, int] = {}  # from the node of an atom to its symbol, which is its bit
        self._add_atoms()
        everything = (1 << len(self.symbols)) - 1
        graph = [self._successors(node) for node in range(len(rules))]
        for component in graphs.components(graph, [rules.start]):
            self._add_component(sorted(component, reverse=True), graph)
        self.start = self._new(everything)
        self._define(self.start, [Move(NONE, (top,)) for top in self._variants(rules.start)])
        super().__init__(rules.program, [move.rule for move in self.moves])

    def scope(self, symbols: Iterable[int]) -> int:
        found = 0
        for symbol in symbols:
            found |= self.symbols[symbol].scope
        return found

    def disjoint(self, symbols: Iterable[int]) -> list[list[int]]:
        """Those that are not constants, in the smallest groups that share no atom."""
        groups: dict[int, list[int]] = {}
        for symbol in dict.fromkeys(symbols):
            if scope := self.symbols[symbol].scope:
                members = [symbol]
                for other in [other for other in groups if other & scope]:
                    members += groups.pop(other)
                    scope |= other
                groups[scope] = members
        return [sorted(members) for members in groups.values()]

    def _add_atoms(self) -> None:
        """Atoms that are spelled alike are one."""
        by_token: dict[Token, int] = {}
        for index, node in self._rules.atoms.items():
            token = self._rules.program.tokens[index]._replace(role=LEAF)
            if token not in by_token:
                by_token[token] = self._new(1 << len(self.symbols))
            self.atoms[node] = self._filled[node] = by_token[token]

    def _new(self, scope: int) -> int:
        self.symbols.append(Symbol(scope, height=len(self.symbols)))
        return len(self.symbols) - 1

    def _define(self, symbol: int, moves: Iterable[Move]) -> None:
        for move in moves:
            self.symbols[symbol].moves.append(len(self.moves))
            self.moves.append(move._replace(symbol=symbol))

    def _flat_rules(self, node: int) -> Iterator[tuple[Rule, list[int]]]:
        """Each rule that makes anything, with the nodes for its places."""
        rules = self._rules
        for index in rules.of(node):
            operands, pending = [], [rules.all[index].right, rules.all[index].left]
            while pending:
                operand = pending.pop()
                if operand == NONE:
                    continue
                own = rules.of(operand)
                if own and rules.all[own[0]].template is None:
                    pending += (rules.all[own[0]].right, rules.all[own[0]].left)
                else:
                    operands.append(operand)
            if all(rules.least[operand] is not None for operand in operands):
                yield rules.all[index], operands

    def _successors(self, node: int) -> list[int]:
        return [operand for _, operands in self._flat_rules(node) for operand in operands]

    def _variants(self, node: int) -> list[int]:
        return [kind[node] for kind in (self._filled, self._empty) if node in kind]

    def _add_component(self, nodes: list[int], graph: Sequence[Sequence[int]]) -> None:
        if nodes[0] in self.atoms:
            return
        if len(nodes) > MAX_SYMBOLS:
            raise Entangled
        below = {operand for node in nodes for operand in graph[node]}
        scope = self.scope(self._filled[node] for node in below if node in self._filled)
        for node in nodes:
            if scope:
                self._filled[node] = self._new(scope)
            if self._rules.least[node] == 0:
                self._empty[node] = self._new(0)
        members = tuple(self._filled[node] for node in nodes if scope)
        recursion = members if nodes[0] in below else ()
        for node in nodes:
            moves = list(self._moves_of(node))
            if node in self._empty:
                self._define(self._empty[node], [m for m in moves if not self.scope(m.operands)])
            if scope:
                filled = [move for move in moves if self.scope(move.operands)]
                self.symbols[self._filled[node]].recursion = recursion
                self._define(self._filled[node], self._arranged(filled, recursion))
        for member in members:
            self.symbols[member].height = len(self.symbols) - 0.5  # above the symbols just made

    def _moves_of(self, node: int) -> Iterator[Move]:
        """An atom is written into the template, so no move need fill its place."""
        for rule, operands in self._flat_rules(node):
            template: list[Token | int] = []
            variants = [self._variants(operand) for operand in operands]
            if prod(map(len, variants)) > _MAX_VARIANTS:
                raise Entangled
            for piece in rule.template or ():
                if isinstance(piece, int) and operands[piece] in self.atoms:
                    template += self._rules.all[self._rules.of(operands[piece])[0]].template or ()
                else:
                    template.append(piece)
            rule = rule._replace(template=tuple(template))
            yield from (Move(NONE, chosen, rule) for chosen in product(*variants))

    def _arranged(self, moves: list[Move], recursion: tuple[int, ...]) -> list[Move]:
        again = [move for move in moves if any(symbol in recursion for symbol in move.operands)]
        ending = self._factored([move for move in moves if move not in again])
        return [*again, self._as_one(ending)] if again and len(ending) > 1 else again + ending

    def _factored(self, moves: list[Move]) -> list[Move]:
        """Only down to two moves on two groups of atoms: elsewhere it would add to the indices."""
        groups = self.disjoint(symbol for move in moves for symbol in move.operands)
        if len(moves) <= 2 or len(groups) != 2:
            return moves
        for group in groups:
            by_factor: defaultdict[tuple[int, ...], list[Move]] = defaultdict(list)
            for move in moves:
                by_factor[tuple(sorted(s for s in move.operands if s in group))].append(move)
            if len(by_factor) == 2:
                return [self._as_one(alike, factor) for factor, alike in by_factor.items()]
        return moves

    def _as_one(self, moves: list[Move], factor: tuple[int, ...] = ()) -> Move:
        """The factor, which all of the moves have, times a new symbol for what else they have."""
        if len(moves) == 1:
            return moves[0]
        rests = [_without(factor, move) for move in moves]
        symbol = self._new(self.scope(operand for rest in rests for operand in rest.operands))
        self._define(symbol, rests)
        if not all(self.scope(rest.operands) for rest in rests):
            self.symbols[symbol].partners = factor
        return Move(NONE, (*factor, symbol))


def _without(factor: tuple[int, ...], move: Move) -> Move:
    """The move that inherits the factor, and makes the other operands."""
    if not factor:
        return move
    places = range(len(move.operands))
    inherited = sorted((move.operands[at], at) for at in places if move.operands[at] in factor)
    own = [at for at in places if move.operands[at] not in factor]
    new = {old: at for at, old in enumerate([at for _, at in inherited] + own)}
    template = tuple([new[p] if isinstance(p, int) else p for p in move.rule.template or ()])
    return Move(NONE, tuple(move.operands[at] for at in own), move.rule._replace(template=template))
