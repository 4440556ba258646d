"""Rules that are regular as written → rules with one derivation for each word.

A rule is *regular as written* if it uses only unions, products, repeats and such rules, and any
rules that use each other do so only at their right ends, or only at their left ends. It is written
out as a nondeterministic automaton with a path for each derivation, which is made deterministic.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Container, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from cfgcount import limits
from cfgcount.importers import characters, rules
from cfgcount.importers.characters import END, UNICODE, Characters
from cfgcount.importers.dfa import Dfa, TooLarge, Writer
from cfgcount.importers.nfa import ACCEPT, START, Nfa, Subsets
from cfgcount.importers.rules import EMPTY_WORD, Names, Rules
from cfgcount.spec.expr import Expr, tagged, with_children
from cfgcount.spec.spec import Spec

_LEFT, _RIGHT = 0, -1  # the place of a factor in a product
_WHOLE_AUTOMATA = 2  # All rules of a grammar together may take the steps of so many automata.


def deterministic(spec: Spec) -> Spec | None:
    """A spec with the same words at each size, and one derivation for each. Marks are dropped.

    None if the start is not regular as written or is past the limit on states. None too if the spec
    is labelled, or a terminal's size is not its length and its text begins like another's.
    """
    if spec.labelled:
        return None
    letters = _Letters(spec)
    used = rules.trimmed(spec.rules, spec.start)
    plain = {name: body.fold(letters.plain) for name, body in used.items()}
    if not letters.are_a_prefix_code():
        return None
    regular = _Regular(plain)
    if not all(map(regular.admit, rules.components(plain, spec.start))):
        return None
    try:
        dfa, _ = regular.automaton(spec.start, Nfa())
    except TooLarge:
        return None
    writer = Writer(Names([*spec.rules, *spec.atoms]), letters.spell, joins=spec.by_length)
    written = {spec.start: writer.expression(dfa, spec.start)} | writer.rules
    return Spec(written, atoms=spec.atoms, by_length=spec.by_length, meta=spec.meta)


class Changes(NamedTuple):
    """What became of the rules that are regular but ambiguous."""

    replaced: list[str]
    hidden: set[str]  # the rules and marks that have uses within those
    too_large: list[str]  # these stay as they are


def disambiguated(
    given: Rules, start: str, writer: Writer, states: Container[str], kept: Collection[str]
) -> tuple[Rules, Changes]:
    """Trimmed rules of text, with an automaton for each one that is regular but ambiguous.

    The others stay, and so do the names within them. So do the `states` of earlier automata, and
    the rules that have a use of a `kept` name within them.
    """
    found, changes = dict(given), Changes([], set(), [])
    regular = _Regular({name: body.fold(_unmarked(given)) for name, body in given.items()})
    groups = rules.components(given, start)
    entries = {start}.union(*(_used_by(group, given) for group in groups))
    steps = _WHOLE_AUTOMATA * limits.MAX_AUTOMATON_STEPS
    within: dict[str, set[str]] = {}  # the names that each regular rule uses, at any depth
    for group in groups:
        if not regular.admit(group):
            continue
        used = {symbol for name in group for symbol in rules.symbols(given[name])}
        used = used.union(*(within.get(symbol, ()) for symbol in used))
        within |= dict.fromkeys(group, used)
        # A mark stands for the use of its own rule, so it can stay in front of that automaton.
        own = [s for s in rules.symbols(given[group[0]]) if s not in given]
        marks = [] if group[0] in used else own
        if not used.difference(marks).isdisjoint(kept):
            continue
        written = {}
        for name in group:
            if name not in entries or name in states:
                continue
            nfa = Nfa(allowed := min(steps, limits.MAX_AUTOMATON_STEPS))
            try:
                dfa, ambiguous = regular.automaton(name, nfa)
                if ambiguous:
                    written[name] = writer.expression(dfa, name)
            except TooLarge:
                changes.too_large.append(name)
                written = {}
                for member in group:
                    del regular.groups[member]
                break
            finally:
                steps -= allowed - nfa.steps_left
        for name, body in written.items():
            found[name] = rules.product([*map(Expr.symbol, marks), body]) if marks else body
        if written:
            regular.replace(written, writer.rules)
            changes.replaced.extend(written)
            changes.hidden.update(used.difference(marks))
    return rules.reached(found | writer.rules, start), changes


def _used_by(group: list[str], given: Rules) -> set[str]:
    """The symbols outside the group."""
    return {used for name in group for used in rules.symbols(given[name])}.difference(group)


def _unmarked(names: Container[str]) -> Callable[[Expr, list[Expr]], Expr]:
    """For `fold`: drops each symbol that is none of these rules."""

    def unmark(expr: Expr, children: list[Expr]) -> Expr:
        if expr.kind == "symbol" and expr.value not in names:
            return EMPTY_WORD
        return rules.product(children) if expr.kind == "product" else with_children(expr, children)

    return unmark


class _Letters:
    """Turns any spec's terminals into letters of size 1.

    One whose size is not its length becomes a range of one code point past Unicode's.
    """

    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        self._long: dict[str, int] = {}  # from its text to its code point
        self._terminals: list[Expr] = []
        self._sets: set[Characters] = set()  # of all the other characters

    def plain(self, expr: Expr, children: list[Expr]) -> Expr:
        """For `fold`: the same words, with no mark and no node."""
        if expr.kind == "range":
            self._sets.add(characters.span(*expr.value))
        elif expr.kind == "literal":
            return self._letter(expr, expr.value, self._spec.by_length)
        elif expr.kind == "symbol" and expr.value in self._spec.marks:
            return rules.product(children)
        elif expr.kind == "symbol" and expr.value not in self._spec.rules:
            atom = self._letter(with_children(expr, []), tagged(expr.value, expr.tags), False)
            return rules.product([atom, *children])
        elif expr.kind == "constant" and expr.value:
            return EMPTY_WORD
        return rules.product(children) if expr.kind == "product" else with_children(expr, children)

    def _letter(self, terminal: Expr, text: str, by_length: bool) -> Expr:
        if by_length or len(text) == 1:
            self._sets.update(map(characters.single, text))
            return Expr.literal(text) if text else EMPTY_WORD
        if text not in self._long:
            self._long[text] = END + len(self._terminals)
            self._terminals.append(terminal)
        return Expr("range", (self._long[text], self._long[text]))

    def are_a_prefix_code(self) -> bool:
        """Then two runs of letters that differ have texts that differ."""
        texts = sorted(self._long)
        if "" in texts or any(later.startswith(text) for text, later in pairwise(texts)):
            return False
        firsts = characters.union(characters.single(text[0]) for text in texts)
        return not characters.common(firsts, characters.union(self._sets))

    def spell(self, letters: Characters) -> Expr:
        """The union of these letters, as terminals of the spec."""
        long = characters.spans(characters.without(letters, UNICODE))
        codes = (code for first, last in long for code in range(first, last + 1))
        short = characters.expression(characters.common(letters, UNICODE))
        return rules.union([short, *(self._terminals[code - END] for code in codes)])


class _Task(NamedTuple):
    """To join `source` to `target` by a path for each derivation of `expr`.

    Within rules that use each other at their left ends, `ends` has the state after each of them.
    """

    expr: Expr
    source: int
    target: int
    ends: Mapping[str, int]


class _Regular:
    """Finds the rules that are regular as written, and their automata."""

    def __init__(self, plain: Rules) -> None:
        self._rules = plain
        # Of each regular rule: those with which it recurses at the left end, if any.
        self.groups: dict[str, list[str]] = {}

    def admit(self, group: list[str]) -> bool:
        """Whether these rules, which use each other, are regular. Those they use come first."""
        bodies = [self._rules[name] for name in group]
        parts = (part for body in bodies for part in body.walk())
        if any(part.kind == "collection" and part.value[0] != "Seq" for part in parts):
            return False
        if not _used_by(group, self._rules) <= self.groups.keys():
            return False
        members = set(group)
        for side in (_RIGHT, _LEFT):
            if all(_is_linear(body, members, side) for body in bodies):
                self.groups |= dict.fromkeys(group, group if side == _LEFT else [])
                return True
        return False

    def replace(self, written: Rules, states: Rules) -> None:
        """Takes automata in place of some rules. `states` has the rules that those refer to."""
        new = written | {name: body for name, body in states.items() if name not in self._rules}
        self._rules |= new
        self.groups |= {name: [] for name in new}

    def automaton(self, name: str, nfa: Nfa) -> tuple[Dfa[bool], bool]:
        """That of a regular rule, and whether the rule is ambiguous. Raises TooLarge."""
        entries: dict[tuple[str, int], int] = {}
        tasks = [_Task(Expr.symbol(name), START, ACCEPT, {})]
        while tasks:
            task = tasks.pop()
            if task.expr.kind == "symbol":
                tasks += self._use(task, nfa, entries)
            else:
                tasks += _expand(task, nfa)
        subsets = Subsets(nfa, UNICODE)
        return subsets.words(), subsets.ambiguous

    def _use(self, task: _Task, nfa: Nfa, entries: dict[tuple[str, int], int]) -> Iterator[_Task]:
        """A rule is written out once for each state that follows it, so a right end loops."""
        name, target = task.expr.value, task.target
        if name in task.ends:
            nfa.jumps[task.ends[name]].append(target)
            return
        if (name, target) not in entries:
            entry = entries[name, target] = nfa.state()
            if ends := {member: nfa.state() for member in self.groups[name]}:
                nfa.jumps[ends[name]].append(target)
            for member, end in (ends or {name: target}).items():
                yield _Task(self._rules[member], entry, end, ends)
        nfa.jumps[task.source].append(entries[name, target])


def _is_linear(body: Expr, group: Container[str], side: int) -> bool:
    """Whether it uses the rules of the group only at that end."""
    stack = [(body, True)]
    while stack:
        expr, at_end = stack.pop()
        if expr.kind == "symbol" and expr.value in group and not at_end:
            return False
        ends = [at_end and expr.kind == "union"] * len(expr.children)
        if expr.kind == "product":
            ends[side] = at_end
        elif expr.kind in ("power", "collection"):
            ends[0] = at_end and rules.bounds(expr)[1] == 1
        stack += zip(expr.children, ends, strict=True)
    return True


def _expand(task: _Task, nfa: Nfa) -> Iterator[_Task]:
    """No path that it adds enters the source or leaves the target, so others may share them."""
    expr, source, target, ends = task
    if expr.kind == "constant":
        nfa.jumps[source] += [target] * expr.value
    elif expr.kind == "range":
        nfa.jumps[source].append(nfa.reading(characters.span(*expr.value), target))
    elif expr.kind == "literal":
        for character in reversed(expr.value):
            target = nfa.reading(characters.single(character), target)
        nfa.jumps[source].append(target)
    elif expr.kind == "union":
        yield from (_Task(child, source, target, ends) for child in expr.children)
    elif expr.kind == "product":
        states = [source, *(nfa.state() for _ in expr.children[1:]), target]
        for child, (before, after) in zip(expr.children, pairwise(states), strict=True):
            yield _Task(child, before, after, ends)
    else:
        yield from _repeat(task, nfa)


def _repeat(task: _Task, nfa: Nfa) -> Iterator[_Task]:
    expr, source, target, ends = task
    fewest, most = rules.bounds(expr)
    if most is None:
        states = [source, *(nfa.state() for _ in range(fewest))]
        loop = nfa.state(target)
        nfa.jumps[states[-1]].append(loop)
        yield _Task(expr.children[0], loop, nfa.state(loop), ends)
    else:
        states = [source, *(nfa.state() for _ in range(most - 1)), target]
        for state in states[fewest:-1]:
            nfa.jumps[state].append(target)
    for before, after in pairwise(states):
        yield _Task(expr.children[0], before, after, ends)
