"""A nondeterministic automaton with look-arounds → a deterministic one, by subsets.

A subset is a list of *threads*. Each is a state, with the look-aheads that it has passed and that
the text has yet to settle; each of those is in turn a set of threads. The look-behinds all run
beside the threads, begun anew at every character. To find the match that Python would find first,
the threads are kept in the order in which it would try them, and a match ends all after it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from cfgcount import limits
from cfgcount.errors import Error
from cfgcount.importers import characters
from cfgcount.importers.characters import NOTHING, Characters
from cfgcount.importers.dfa import Dfa, TooLarge, explore

# Every automaton has these states. A look-ahead's body ends at FOUND. A thread that was at ACCEPT
# one character ago is at _JUST_ENDED, and after that at _ENDED.
START, ACCEPT, FOUND, _JUST_ENDED, _ENDED = range(5)
_STEPS_A_STATE = 5  # Making a state takes as long as so many visits to one.


class Look(NamedTuple):
    """A look-around whose body runs from `entry` to `end`. Only a look-behind has a `width`."""

    positive: bool
    entry: int
    end: int
    width: int | None


class Nfa:
    """A state reads a character, or passes a look-around, or has jumps in order of preference."""

    def __init__(self, steps: int = limits.MAX_AUTOMATON_STEPS) -> None:
        self.jumps: list[list[int]] = [[] for _ in range(_ENDED + 1)]
        self.reads: dict[int, tuple[Characters, int]] = {}
        self.looks: dict[int, tuple[Look, int]] = {}
        # Python ends a repeat after an item that was empty. These states begin an item that may be,
        # and those end one, each with the state that follows the repeat.
        self.item_begins: set[int] = set()
        self.item_ends: dict[int, int] = {}
        self.steps_left = steps

    def spend(self, steps: int) -> None:
        """Raises TooLarge when the work on this automaton is past its limit."""
        self.steps_left -= steps
        if self.steps_left < 0:
            raise TooLarge

    def state(self, *jumps: int) -> int:
        """A new state."""
        self.spend(_STEPS_A_STATE)
        self.jumps.append(list(jumps))
        return len(self.jumps) - 1

    def reading(self, block: Characters, target: int) -> int:
        """A new state that goes to `target` on these characters."""
        state = self.state()
        if block:
            self.reads[state] = block, target
        return state

    def looking(self, look: Look, target: int) -> int:
        """A new state that goes to `target` where the look-around holds."""
        state = self.state()
        self.looks[state] = look, target
        return state


class _Condition(NamedTuple):
    """A look-ahead that is not yet settled."""

    positive: bool
    threads: frozenset[_Thread]


_Thread = tuple[int, frozenset[_Condition]]
_SURE: frozenset[_Condition] = frozenset()


class _Past(NamedTuple):
    """What the look-behinds know. `length` is that of the text, as far as any of them cares."""

    threads: frozenset[_Thread]
    length: int


_Subset = tuple[tuple[_Thread, ...], _Past]


class Subsets:
    """Call one of `words` and `tokens`, which raise TooLarge.

    Then `ambiguous` says whether two paths with the same text met in a state.
    """

    def __init__(self, nfa: Nfa, alphabet: Characters) -> None:
        self.ambiguous = False
        self._nfa, self._alphabet = nfa, alphabet
        self._reads = nfa.reads | {FOUND: (alphabet, FOUND)}
        behind = [look for look, _ in nfa.looks.values() if look.width is not None]
        self._looks_ahead = len(behind) < len(nfa.looks)
        self._entries = [(look.entry, _SURE) for look in behind]
        self._ends = {ACCEPT, *(look.end for look in behind)}
        self._widest = max((look.width or 0 for look in behind), default=0)
        self._first_match = False
        self._closures: dict[_Subset, tuple[_Thread, ...]] = {}

    def words(self) -> Dfa[bool]:
        """The texts that match as a whole, in any way."""
        return explore(self._start(), self._moves, self._whole_match)

    def tokens(self) -> Dfa[Characters]:
        """The texts whose first match is the whole. A label is the characters that may not follow.

        Only a look-ahead forbids any. Raises an Error if a match needs text outside itself.
        """
        self._first_match = True
        for state, target in ((ACCEPT, _JUST_ENDED), (_JUST_ENDED, _ENDED), (_ENDED, _ENDED)):
            self._reads[state] = self._alphabet, target
        return explore(self._start(), self._moves, self._forbidden_next)

    def _start(self) -> _Subset:
        past = self._past([], 0)
        return self._closure([(START, _SURE)], past), past

    def _whole_match(self, subset: _Subset) -> bool | None:
        return any(state == ACCEPT and _hold(left) for state, left in subset[0]) or None

    def _forbidden_next(self, subset: _Subset) -> Characters | None:
        ended = [thread for thread in subset[0] if thread[0] in (ACCEPT, _JUST_ENDED, _ENDED)]
        first = next((state for state, left in ended if _hold(left)), None)
        if first is None and any(state == ACCEPT for state, _ in ended):
            raise Error("it needs certain text after its own end")
        if first != ACCEPT:
            return None
        if not self._looks_ahead:
            return NOTHING
        settled = ((_JUST_ENDED, _SURE),)
        safe = (block for block, (threads, _) in self._moves(subset) if threads == settled)
        return characters.without(self._alphabet, characters.union(safe))

    def _moves(self, subset: _Subset) -> Iterator[tuple[Characters, _Subset]]:
        threads, past = subset
        sets = {self._alphabet}
        pending = [*threads, *past.threads]
        for state, conditions in pending:
            if state in self._reads:
                sets.add(self._reads[state][0])
            for condition in conditions:
                pending += condition.threads
        for block, holders in characters.blocks(frozenset(sets)):
            self._nfa.spend(1 + len(pending) // _STEPS_A_STATE)
            length = min(past.length + 1, self._widest) if self._first_match else 0
            later = self._past(self._stepped(past.threads, holders, past), length)
            stepped = self._stepped(threads, holders, later)
            key = tuple(stepped), later
            if key not in self._closures:
                self._closures[key] = self._closure(stepped, later)
            if following := self._closures[key]:
                yield block, (following, later)

    def _past(self, threads: list[_Thread], length: int) -> _Past:
        """The body of a look-behind has no look-around, so it needs no past itself."""
        unknown = _Past(frozenset(), length)
        if not self._entries:
            return unknown
        return _Past(frozenset(self._closure([*threads, *self._entries], unknown)), length)

    def _stepped(
        self, threads: Iterable[_Thread], holders: frozenset[Characters], past: _Past
    ) -> list[_Thread]:
        """Those that can read a character that just these sets hold. `past` takes it in."""
        found = []
        for state, conditions in threads:
            read = self._reads.get(state)
            if read is None or read[0] not in holders:
                continue
            left: frozenset[_Condition] | None = _SURE
            for positive, inner in conditions:
                if left is not None:
                    body = self._closure(self._stepped(inner, holders, past), past)
                    left = _with_condition(left, positive, body)
            if left is not None:
                found.append((read[1], left))
        return found

    def _closure(self, threads: list[_Thread], past: _Past) -> tuple[_Thread, ...]:
        """Where they can be before the next character. It calls itself for a look-ahead's body."""
        found, seen = [], set()
        nfa = self._nfa
        stack = [(*thread, 0) for thread in reversed(threads)]
        while stack:
            state, conditions, empty_items = stack.pop()  # those begun since the last character
            waits = state in self._reads or state in self._ends
            visit = state, conditions, 0 if waits else empty_items
            if visit in seen:
                self.ambiguous = True
                continue
            seen.add(visit)
            if waits:
                found.append((state, conditions))
                if self._first_match and not conditions and state in (ACCEPT, _JUST_ENDED, _ENDED):
                    break
            elif state in nfa.looks:
                look, target = nfa.looks[state]
                if (left := self._passed(look, conditions, past)) is not None:
                    stack.append((target, left, empty_items))
            elif empty_items and state in nfa.item_ends:
                stack.append((nfa.item_ends[state], conditions, empty_items - 1))
            else:
                empty_items += state in nfa.item_begins
                stack += [(to, conditions, empty_items) for to in reversed(nfa.jumps[state])]
        nfa.spend(len(seen))
        if not self._first_match:
            found.sort(key=lambda thread: (thread[0], hash(thread[1])))
        return tuple(found)

    def _passed(
        self, look: Look, conditions: frozenset[_Condition], past: _Past
    ) -> frozenset[_Condition] | None:
        """A thread's conditions after a look-around, or None if it fails."""
        if look.width is None:
            body = self._closure([(look.entry, _SURE)], past)
            return _with_condition(conditions, look.positive, body)
        if self._first_match and past.length < look.width:
            raise Error("it looks at the text before its own beginning")
        return conditions if ((look.end, _SURE) in past.threads) == look.positive else None


def _with_condition(
    conditions: frozenset[_Condition], positive: bool, body: tuple[_Thread, ...]
) -> frozenset[_Condition] | None:
    """One more, unless it is settled. None if it has failed."""
    if not body or (FOUND, _SURE) in body:
        return conditions if bool(body) == positive else None
    return conditions | {_Condition(positive, frozenset(body))}


def _hold(conditions: frozenset[_Condition]) -> bool:
    """Whether they all do, if the text ends here."""
    return all(
        positive == any(state == FOUND and _hold(inner) for state, inner in threads)
        for positive, threads in conditions
    )
