"""A regular expression, read by Python's own parser → a deterministic automaton, or a Spec.

Anchors and word boundaries are rewritten as look-arounds, which nfa.py honours.
"""

from __future__ import annotations

import re
import warnings
from importlib import import_module
from typing import Any, NamedTuple

from cfgcount.errors import Error, Source
from cfgcount.importers import characters, classes
from cfgcount.importers.characters import UNICODE, Characters
from cfgcount.importers.dfa import Dfa, TooLarge, Writer
from cfgcount.importers.nfa import ACCEPT, FOUND, START, Look, Nfa, Subsets
from cfgcount.importers.rules import Names
from cfgcount.ir.graphs import components
from cfgcount.spec.spec import Spec

_PARSER: Any = import_module("re._parser")  # It has no public name, and no types.
_POSIX_CLASS = re.compile(r"\[[^\]]*?(\[:[a-z]+:\])")
_RULE = "word"
_TOO_DEEP = "this regular expression nests too deeply"
_WORD_BOUNDARY = r"(?<=\w)(?!\w)|(?<!\w)(?=\w)"
# Before Python 3.14, \B does not match in an empty text.
_NOT_EMPTY = "" if re.match(r"\B", "") else r"(?s:(?<=.)|(?=.))"
_ANCHORS = {
    "AT_BEGINNING_STRING": r"(?s:(?<!.))",
    "AT_END_STRING": r"(?s:(?!.))",
    "AT_BEGINNING": r"\A",
    "AT_END": r"(?=\n?\Z)",
    "AT_BOUNDARY": _WORD_BOUNDARY,
    "AT_NON_BOUNDARY": rf"(?!{_WORD_BOUNDARY}){_NOT_EMPTY}",
}
_LINE_ANCHORS = {"AT_BEGINNING": r"(?<![^\n])", "AT_END": r"(?![^\n])"}
_REFUSED = {
    "GROUPREF": "a back-reference is not context-free",
    "GROUPREF_EXISTS": "a condition on a group cannot be honoured",
    "ATOMIC_GROUP": "an atomic group cannot be honoured; use a plain group",
    "POSSESSIVE_REPEAT": "a possessive repeat cannot be honoured; leave out its last +",
    "NESTED": "a look-behind cannot hold an anchor or another look-around",
}
# The parser keeps no places, so this finds the first of each of the _REFUSED.
_PLACES = re.compile(
    r"""\\[0-7]{3} | (?P<GROUPREF>\\[1-9]|\(\?P=) | \\. | \[\^?.(?:\\.|[^\]\\])*\] | \(\?\#[^)]*\)
      | (?P<GROUPREF_EXISTS>\(\?\() | (?P<ATOMIC_GROUP>\(\?>) | (?P<NESTED>\(\?<[=!])
      | (?P<POSSESSIVE_REPEAT>[*+?}]\+)""",
    re.VERBOSE | re.DOTALL,
)


def parse(source: Source, alphabet: Characters) -> Spec:
    """One derivation for each text that `re.fullmatch` takes. An error has only its offset."""
    if posix := _POSIX_CLASS.search(source.text or ""):
        note = f"Python has no class {posix[1]}, and reads it as those very characters"
        warnings.warn(note, stacklevel=2)
    try:
        dfa = Subsets(_nfa(source.text or "", alphabet), alphabet).words()
    except TooLarge as error:
        raise Error(f"this regular expression is too large: {error.message}") from None
    except RecursionError:
        raise Error(_TOO_DEEP) from None
    writer = Writer(Names([_RULE]))
    return Spec({_RULE: writer.expression(dfa, _RULE)} | writer.rules, by_length=True)


def tokens(pattern: str, alphabet: Characters) -> Dfa[Characters]:
    """The texts that `re.match` takes whole, as `Subsets.tokens` gives them. Raises an Error."""
    try:
        return Subsets(_nfa(pattern, alphabet), alphabet).tokens()
    except RecursionError:
        raise Error(_TOO_DEEP) from None


def one_of(pattern: str) -> Characters | None:
    """The characters of a pattern that is one class, and otherwise None. Raises an Error."""
    tree = _parsed(pattern)
    if len(tree) != 1 or str(tree[0][0]) not in classes.KINDS:
        return None
    return classes.matched(str(tree[0][0]), tree[0][1], tree.state.flags)


def _parsed(pattern: str) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about later versions of Python.
            re.compile(pattern)  # Only this sees some faults, such as a look-behind's width.
            return _PARSER.parse(pattern)
    except re.error as error:
        raise Error(error.msg, offset=error.pos) from None
    except (OverflowError, ValueError) as error:
        raise Error(str(error)) from None
    except RecursionError:
        raise Error(_TOO_DEEP) from None


def _nfa(pattern: str, alphabet: Characters) -> Nfa:
    builder = _Builder(_parsed(pattern), alphabet)
    if kind := builder.refused():
        places = (match.start() for match in _PLACES.finditer(pattern) if match.lastgroup == kind)
        raise Error(_REFUSED[kind], offset=next(places, None))
    return builder.nfa


class _Task(NamedTuple):
    """To lead from `source`, which has no jumps yet, through these items to `target`."""

    items: Any
    source: int
    target: int
    flags: int
    behind: bool = False  # whether they are within a look-behind


class _Builder:
    """Thompson's construction. Jumps are in the order in which Python tries them."""

    def __init__(self, tree: Any, alphabet: Characters) -> None:
        self.nfa = Nfa()
        self._alphabet = alphabet
        self._refused: dict[int, str] = {}
        self._sets: dict[tuple[str, str, int], Characters] = {}
        self._tasks = [_Task(tree, START, ACCEPT, tree.state.flags)]
        while self._tasks:
            task = self._tasks.pop()
            state = task.target
            for kind, value in reversed(task.items):
                state = self._item(str(kind), value, task._replace(target=state))
            self.nfa.jumps[task.source].append(state)

    def refused(self) -> str | None:
        """The kind of an item that cannot be honoured, if any path to the end passes one."""
        if not self._refused:
            return None
        forward = [list(jumps) for jumps in self.nfa.jumps]
        for state, (_, target) in self.nfa.reads.items():
            forward[state].append(target)
        for state, (look, target) in self.nfa.looks.items():
            forward[state] += target, look.entry
        backward: list[list[int]] = [[] for _ in forward]
        for state, targets in enumerate(forward):
            for target in targets:
                backward[target].append(state)
        ends = [ACCEPT, *(look.end for look, _ in self.nfa.looks.values())]
        used = set().union(*components(forward, [START]))
        used &= set().union(*components(backward, ends))
        return next((kind for state, kind in self._refused.items() if state in used), None)

    def _later(self, items: Any, task: _Task) -> int:
        """The state at which these items begin."""
        entry = self.nfa.state()
        self._tasks.append(task._replace(items=items, source=entry))
        return entry

    def _item(self, kind: str, value: Any, task: _Task) -> int:
        """The state from which this item leads to the task's target."""
        if kind in classes.KINDS:
            return self.nfa.reading(self._set(kind, value, task.flags), task.target)
        if task.behind and kind in ("AT", "ASSERT", "ASSERT_NOT"):
            kind = "NESTED"
        match kind:
            case "BRANCH":
                return self.nfa.state(*(self._later(items, task) for items in value[1]))
            case "SUBPATTERN":
                _, added, removed, items = value
                flags = task.flags & ~re.ASCII if added & re.UNICODE else task.flags
                return self._later(items, task._replace(flags=(flags | added) & ~removed))
            case "MAX_REPEAT" | "MIN_REPEAT":
                return self._repeat(value, task, greedy=kind == "MAX_REPEAT")
            case "AT":
                anchors = _ANCHORS | _LINE_ANCHORS if task.flags & re.MULTILINE else _ANCHORS
                plain = task._replace(flags=task.flags & re.ASCII)
                return self._later(_PARSER.parse(anchors[str(value)]), plain)
            case "ASSERT" | "ASSERT_NOT":
                return self._look(value, task, positive=kind == "ASSERT")
            case "FAILURE":
                return self.nfa.state()
        state = self.nfa.state(task.target)
        self._refused[state] = kind
        return state

    def _set(self, kind: str, value: Any, flags: int) -> Characters:
        key = kind, repr(value), flags
        if key not in self._sets:
            matched = classes.matched(kind, value, flags)
            wide = self._alphabet == UNICODE
            self._sets[key] = matched if wide else characters.common(matched, self._alphabet)
        return self._sets[key]

    def _repeat(self, value: Any, task: _Task, greedy: bool) -> int:
        fewest, most, items = value
        state = task.target

        def optional(then: int) -> list[int]:
            """The jumps to one more item, which leads on to `then`, and to the end."""
            end = self.nfa.state(then)
            more = self._later(items, task._replace(target=end))
            if items.getwidth()[0] == 0:
                self.nfa.item_begins.add(more)
                self.nfa.item_ends[end] = task.target
            return [more, task.target] if greedy else [task.target, more]

        if most == _PARSER.MAXREPEAT:
            state = self.nfa.state()
            self.nfa.jumps[state] += optional(state)
        else:
            for _ in range(most - fewest):
                state = self.nfa.state(*optional(state))
        for _ in range(fewest):
            state = self._later(items, task._replace(target=state))
        return state

    def _look(self, value: Any, task: _Task, positive: bool) -> int:
        direction, items = value
        behind = direction < 0
        end = self.nfa.state() if behind else FOUND
        entry = self._later(items, task._replace(target=end, behind=behind))
        width = items.getwidth()[0] if behind else None
        return self.nfa.looking(Look(positive, entry, end, width), task.target)
