"""Rules → whether they are LR(1), which proves that no word has two derivations.

This builds the states of Knuth's canonical parser, on characters, and stops at the first in which
the next character leaves a choice. An item has all of its look-aheads in one set of letters.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from cfgcount.words.alphabet import END
from cfgcount.words.budget import Budget, Exhausted
from cfgcount.words.rules import Rules, Symbol

Items = dict[int, int]  # from a place in a rule to the letters that may follow that rule
State = frozenset[tuple[int, int]]  # the items that a move leads to


def never_has_a_choice(rules: Rules, steps: int) -> bool:
    """False too if it takes more steps to tell."""
    if any(rule.copies > 1 for own in rules.of_node for rule in own):
        return False
    parser, budget = _Parser(rules), Budget(steps)
    states: list[State] = [frozenset({(0, END)})]
    seen = set(states)
    try:
        for state in states:
            items = parser.closure(state)
            if parser.has_a_conflict(items):
                return False
            budget.spend(len(items))
            for following in parser.moves(items):
                budget.spend(len(following))
                if following not in seen:
                    seen.add(following)
                    states.append(following)
    except Exhausted:
        return False
    return True


class _Parser:
    """Places 0 and 1 are before and after the start. One at the end of a rule has no symbol."""

    def __init__(self, rules: Rules) -> None:
        self._symbols: list[Symbol | None] = [rules.start, None]
        self._first = [0, END]  # of the rest of the rule; END if that may be empty
        self._openings: dict[int, list[int]] = defaultdict(list)
        for node in rules.nodes:
            for rule in rules.of_node[node]:
                self._openings[node].append(len(self._symbols))
                self._symbols += [*rule.symbols, None]
                self._first += rules.ahead(rule, END)

    def closure(self, state: State) -> Items:
        items = dict(state)
        pending = list(items)
        while pending:
            place = pending.pop()
            node = self._symbols[place]
            if node is None or node < 0:
                continue
            after = self._first[place + 1]
            after = after & ~END | items[place] if after & END else after
            for opening in self._openings[node]:
                if after & ~items.get(opening, 0):
                    items[opening] = items.get(opening, 0) | after
                    pending.append(opening)
        return items

    def has_a_conflict(self, items: Items) -> bool:
        """Whether some letter ends two rules, or ends one and goes on with another."""
        ending = read = 0
        for place, after in items.items():
            symbol = self._symbols[place]
            if symbol is None:
                if ending & after:
                    return True
                ending |= after
            elif symbol < 0:
                read |= ~symbol
        return bool(ending & read)

    def moves(self, items: Items) -> Iterator[State]:
        """Over each node, and over each block of letters that the items do not tell apart."""
        by_symbol: dict[Symbol, Items] = defaultdict(dict)
        for place, after in items.items():
            if (symbol := self._symbols[place]) is not None:
                by_symbol[symbol][place + 1] = after
        blocks: dict[int, Items] = {~0: {}}  # at first all letters, which lead nowhere
        for symbol, moved in by_symbol.items():
            if symbol >= 0:
                yield frozenset(moved.items())
                continue
            inside = {block & ~symbol: own | moved for block, own in blocks.items()}
            blocks = {block & symbol: own for block, own in blocks.items()} | inside
            blocks.pop(0, None)
        yield from (frozenset(own.items()) for own in blocks.values() if own)
