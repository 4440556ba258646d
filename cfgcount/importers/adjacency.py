"""Rules over tokens → rules over characters, in whose words no token runs into the next.

Where a token ends, some texts may not come next, since a lexer would take them into it. That is a
*ban*. This is Bar-Hillel's product of a grammar with an automaton whose states are the bans: a
symbol gets a *variant* for each ban before it and each ban after it. A ban is first cut down to the
characters that could come next at all. So it is mostly empty, and most symbols have one variant.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from cfgcount import limits
from cfgcount.errors import Error
from cfgcount.importers import characters
from cfgcount.importers.characters import Characters
from cfgcount.importers.dfa import Dfa, explore, minimal

Productions = Mapping[str, Sequence[Sequence[str]]]
Tokens = Mapping[str, Dfa[Characters]]  # A label is the characters that may not come next.

# From a state of a token that has ended but could go on, to the characters that lead there. The
# state None means that the token has then gone on, so those characters are banned outright.
Ban = frozenset[tuple[tuple[str, int] | None, Characters]]
NO_BAN: Ban = frozenset()
Call = tuple[str, Ban]  # a symbol, and the ban before it
Variant = tuple[str, Ban, Ban]  # and the ban after it
Step = dict[Ban, list[tuple[Ban, Variant]]]  # to each ban after a symbol, from those before it


class Adjacency:
    """A symbol that is neither a rule nor a token is taken as text that no ban concerns.

    Raises an Error if there are too many variants.
    """

    def __init__(self, productions: Productions, tokens: Tokens, start: str) -> None:
        self._productions, self._tokens = productions, tokens
        self._first: dict[str, Characters] = defaultdict(frozenset)
        self._follow: dict[str, Characters] = defaultdict(frozenset)
        self._can_be_empty: set[str] = set()
        self._find_first_and_follow()
        self._automata: dict[Call, Dfa[Ban]] = {}
        self.after: dict[Call, dict[Ban, None]] = {}  # the bans after each call, as they were found
        self._callers: dict[Call, dict[Call, None]] = defaultdict(dict)
        self._pending: dict[Call, None] = {}
        self._called((start, NO_BAN))
        while self._pending:
            call, _ = self._pending.popitem()
            known = len(self.after[call])
            for symbols in productions[call[0]]:
                steps = self.steps(call, symbols)
                self.after[call] |= dict.fromkeys(steps[-1] if steps else [self._unchanged(call)])
            if len(self.after[call]) > known:
                self._pending |= self._callers[call]

    def steps(self, call: Call, symbols: Sequence[str]) -> list[Step]:
        """The ways through one production of a rule: a step for each of its symbols."""
        steps: list[Step] = []
        bans = [call[1]]
        for at, symbol in enumerate(symbols):
            possible = self._next(symbols[at + 1 :], call[0])
            step: Step = defaultdict(list)
            for ban in bans:
                inner = symbol, _cut(ban, self._next([symbol], symbol))
                for later in self._called(inner):
                    step[_cut(later, possible)].append((ban, (*inner, later)))
                self._callers[inner][call] = None
            steps.append(step)
            bans = list(step)
        return steps

    def is_empty_in(self, variant: Variant) -> bool:
        """Whether a rule's production of no symbols belongs to this variant."""
        return self._unchanged(variant[:2]) == variant[2]

    def automaton(self, variant: Variant) -> Dfa[bool] | None:
        """The texts of a variant of a token. None for any other symbol."""
        if variant[0] not in self._tokens:
            return None
        moves, bans = self._automata[variant[:2]]
        return minimal(Dfa(moves, [ban == variant[2] or None for ban in bans]))

    def _unchanged(self, call: Call) -> Ban:
        return _cut(call[1], self._follow[call[0]])

    def _called(self, call: Call) -> dict[Ban, None]:
        if call in self.after:
            return self.after[call]
        if len(self.after) > limits.MAX_STATES:
            limit = f"{limits.MAX_STATES:,}"
            raise Error(f"keeping the tokens apart takes more rules than the limit of {limit}")
        bans: list[Ban] = []
        if call[0] in self._productions:
            self._pending[call] = None
        elif call[0] in self._tokens:
            self._automata[call] = self._under_ban(*call)
            bans = [ban for ban in self._automata[call].labels if ban is not None]
        else:
            bans = [NO_BAN]
        return self.after.setdefault(call, dict.fromkeys(bans))

    def _under_ban(self, name: str, first_ban: Ban) -> Dfa[Ban]:
        """The texts of a token that a ban allows, each labelled with the ban after it."""
        token = self._tokens[name]

        def moves_of(state: tuple[int, Ban]) -> Iterator[tuple[Characters, tuple[int, Ban]]]:
            own, ban = state
            sets = frozenset([*token.moves[own].values(), *(block for _, block in ban)])
            targets = {block: target for target, block in token.moves[own].items()}
            for block, holders in characters.blocks(sets):
                going_on = [other for other, leading in ban if leading in holders]
                if None not in going_on:
                    later = _ban(pair for other in going_on if other for pair in self._ways(*other))
                    yield from ((block, (targets[s], later)) for s in holders if s in targets)

        def label_of(state: tuple[int, Ban]) -> Ban | None:
            own, ban = state
            if (forbidden := token.labels[own]) is None:
                return None
            return _cut(_ban([*ban, *self._ways(name, own), (None, forbidden)]), self._follow[name])

        return explore((0, first_ban), moves_of, label_of)

    def _ways(self, name: str, state: int) -> Iterator[tuple[tuple[str, int] | None, Characters]]:
        """How a token can go on from this state."""
        token = self._tokens[name]
        for target, block in token.moves[state].items():
            yield (name, target) if token.labels[target] is None else None, block

    def _next(self, symbols: Sequence[str], rule: str) -> Characters:
        """The characters that can come first, where these symbols end that rule."""
        first, can_be_empty = self._beginning(symbols)
        return characters.union([first, self._follow[rule]]) if can_be_empty else first

    def _beginning(self, symbols: Sequence[str]) -> tuple[Characters, bool]:
        """The characters that these can begin with, and whether they can be empty."""
        sets = []
        for symbol in symbols:
            sets.append(self._first[symbol])
            if symbol not in self._can_be_empty:
                return characters.union(sets), False
        return characters.union(sets), True

    def _find_first_and_follow(self) -> None:
        for name, token in self._tokens.items():
            self._first[name] = characters.union(token.moves[0].values())
        every = [(rule, symbols) for rule, own in self._productions.items() for symbols in own]
        known = None
        while known != (known := (dict(self._first), dict(self._follow), len(self._can_be_empty))):
            for rule, symbols in every:
                first, can_be_empty = self._beginning(symbols)
                self._first[rule] = characters.union([self._first[rule], first])
                if can_be_empty:
                    self._can_be_empty.add(rule)
                for at, symbol in enumerate(symbols):
                    more = self._next(symbols[at + 1 :], rule)
                    self._follow[symbol] = characters.union([self._follow[symbol], more])
            every.reverse()  # The first characters spread upward, and those that follow downward.


def _ban(ways: Iterable[tuple[tuple[str, int] | None, Characters]]) -> Ban:
    """With one set for each state, and nothing more about a character that is banned outright."""
    sets = defaultdict(list)
    for state, block in ways:
        sets[state].append(block)
    outright = characters.union(sets.pop(None, []))
    ban = [(s, characters.without(characters.union(own), outright)) for s, own in sets.items()]
    return frozenset(way for way in [(None, outright), *ban] if way[1])


def _cut(ban: Ban, possible: Characters) -> Ban:
    ways = ((state, characters.common(block, possible)) for state, block in ban)
    return frozenset(way for way in ways if way[1])


def with_rivals(name: str, tokens: Tokens, spared: Characters) -> Dfa[Characters]:
    """A token that may not be followed by a character with which another token could go on.

    So a keyword does not run into a name. The `spared` characters may follow all the same.
    """
    token = tokens[name]
    State = tuple[int, frozenset[tuple[str, int]]]

    def ways(rivals: Iterable[tuple[str, int]]) -> list[tuple[tuple[str, int], Characters]]:
        moves = ((other, tokens[other].moves[state]) for other, state in rivals)
        return [((other, to), block) for other, own in moves for to, block in own.items()]

    def moves_of(state: State) -> Iterator[tuple[Characters, State]]:
        theirs = ways(state[1])
        targets = {block: target for target, block in token.moves[state[0]].items()}
        for block, holders in characters.blocks(frozenset([*targets, *dict(theirs).values()])):
            for own in holders.intersection(targets):
                rivals = frozenset(rival for rival, leading in theirs if leading in holders)
                yield block, (targets[own], rivals)

    def label_of(state: State) -> Characters | None:
        if (forbidden := token.labels[state[0]]) is None:
            return None
        theirs = characters.union(block for _, block in ways(state[1]))
        return characters.union([forbidden, characters.without(theirs, spared)])

    start = 0, frozenset((other, 0) for other in tokens if other != name)
    return explore(start, moves_of, label_of)
