"""Deterministic automata: found by search, made minimal by Hopcroft's method, written as rules."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import Generic, NamedTuple, TypeVar

from cfgcount import limits
from cfgcount.errors import Error
from cfgcount.importers import characters
from cfgcount.importers.characters import Characters
from cfgcount.importers.rules import Names, product
from cfgcount.ir.graphs import components
from cfgcount.spec.expr import Expr

State = TypeVar("State", bound=Hashable)
Label = TypeVar("Label", bound=Hashable)

_INLINE_SPANS = 4  # A class with more runs of characters gets a rule, which its uses share.


class TooLarge(Error):
    """An automaton is past a limit."""

    def __init__(self) -> None:
        super().__init__(
            f"its deterministic automaton is past the limit of {limits.MAX_STATES:,} states, "
            f"or of {limits.MAX_AUTOMATON_STEPS:,} steps to build it"
        )


class Dfa(NamedTuple, Generic[Label]):
    """State 0 is the start. A state accepts unless its label is None."""

    moves: list[dict[int, Characters]]  # from each next state to the characters that lead there
    labels: list[Label | None]


def explore(
    start: State,
    moves_of: Callable[[State], Iterable[tuple[Characters, State]]],
    label_of: Callable[[State], Label | None],
) -> Dfa[Label]:
    """The minimal automaton of the states that `start` reaches. Raises TooLarge."""
    states, numbers = [start], {start: 0}
    moves = []
    for state in states:
        targets = []
        for block, target in moves_of(state):
            if numbers.setdefault(target, len(states)) == len(states):
                states.append(target)
            targets.append((numbers[target], block))
        moves.append(_joined(targets))
        if len(states) > limits.MAX_STATES:
            raise TooLarge
    return minimal(Dfa(moves, list(map(label_of, states))))


def _joined(moves: Iterable[tuple[int, Characters]]) -> dict[int, Characters]:
    """The sets of one state must not meet."""
    joined: dict[int, Characters] = {}
    for state, block in moves:
        joined[state] = joined[state] ^ block if state in joined else block
    return joined


def minimal(dfa: Dfa[Label]) -> Dfa[Label]:
    """The fewest states that give each word the same label. Only the start may be a dead end."""
    sources: list[list[int]] = [[] for _ in dfa.moves]
    for state, moves in enumerate(dfa.moves):
        for target in moves:
            sources[target].append(state)
    accepting = [state for state, label in enumerate(dfa.labels) if label is not None]
    live = [state for component in components(sources, accepting) for state in component]
    block_of = _equivalent(dfa, live, sources)
    if 0 not in block_of:
        return Dfa([{}], [None])
    kept, numbers = [0], {block_of[0]: 0}
    merged = []
    for state in kept:
        targets = []
        for target, block in sorted(dfa.moves[state].items(), key=lambda move: min(move[1])):
            if target in block_of:
                if numbers.setdefault(block_of[target], len(kept)) == len(kept):
                    kept.append(target)
                targets.append((numbers[block_of[target]], block))
        merged.append(_joined(targets))
    return Dfa(merged, [dfa.labels[state] for state in kept])


def _equivalent(dfa: Dfa[Label], live: list[int], sources: list[list[int]]) -> dict[int, int]:
    """From each live state to a number that it shares with those that no word tells it from."""
    by_label = defaultdict(set)
    for state in live:
        by_label[dfa.labels[state]].add(state)
    blocks = list(by_label.values())
    block_of = {state: number for number, block in enumerate(blocks) for state in block}
    pending = set(range(len(blocks)))
    while pending:
        splitter = blocks[pending.pop()]
        into = _joined((s, dfa.moves[s][target]) for target in splitter for s in sources[target])
        cuts: dict[int, dict[Characters, set[int]]] = defaultdict(lambda: defaultdict(set))
        for state, leading in into.items():
            cuts[block_of[state]][leading].add(state)
        for old, cut in cuts.items():
            parts = list(cut.values())
            if sum(map(len, parts)) == len(blocks[old]):
                parts.pop()
            numbers = [old, *range(len(blocks), len(blocks) + len(parts))]
            for part in parts:
                blocks[old] -= part
                block_of.update(dict.fromkeys(part, len(blocks)))
                blocks.append(part)
            if old not in pending:  # What the largest part would split, the others do.
                numbers.remove(max(numbers, key=lambda number: len(blocks[number])))
            pending.update(numbers)
    return block_of


class Writer:
    """Writes automata as expressions, and gathers the `rules` that those refer to.

    `spell` gives the expression of a set. With `joins`, neighbouring literals become one.
    """

    def __init__(
        self,
        names: Names,
        spell: Callable[[Characters], Expr] = characters.expression,
        joins: bool = True,
    ) -> None:
        self.rules: dict[str, Expr] = {}
        self._names, self._spell, self._joins = names, spell, joins
        self._classes: dict[Characters, Expr] = {}

    def expression(self, dfa: Dfa[Label], stem: str) -> Expr:
        """One derivation for each word of a minimal automaton, with states named after `stem`."""
        uses = Counter(target for moves in dfa.moves for target in moves)
        ways = [len(moves) + (label is not None) for moves, label in zip(*dfa, strict=True)]
        named = {
            state: self._names.numbered(stem)
            for state, moves in enumerate(dfa.moves)
            if moves and uses[state] and (state == 0 or uses[state] > 1 or ways[state] > 1)
        }

        def path(state: int, block: Characters) -> Expr:
            factors = [self._class(block)]
            while state not in named and dfa.moves[state]:
                ((state, block),) = dfa.moves[state].items()
                factors.append(self._class(block))
            if state in named:
                factors.append(Expr.symbol(named[state]))
            return product(factors) if self._joins else Expr.product(factors)

        def body(state: int) -> Expr:
            ending = [] if dfa.labels[state] is None else [1]
            return Expr.union([*ending, *(path(*move) for move in dfa.moves[state].items())])

        for state, name in named.items():
            self.rules[name] = body(state)
        return Expr.symbol(named[0]) if 0 in named else body(0)

    def _class(self, block: Characters) -> Expr:
        if block not in self._classes:
            self._classes[block] = self._spell(block)
            if len(block) > 2 * _INLINE_SPANS:
                name = self._names.numbered("class")
                self.rules[name] = self._classes[block]
                self._classes[block] = Expr.symbol(name)
        return self._classes[block]
