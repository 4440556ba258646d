"""Rules + a size → the set of all words of that size, as a minimal acyclic automaton.

Such a *diagram* stores equal sets of endings once, so it is small where the words are few, and
often where they are not. The rules are evaluated as for a count, with the union and the
concatenation of diagrams for sum and product. Nothing recurses: a task yields those that it needs.
"""

from __future__ import annotations

from collections.abc import Callable, Generator

from cfgcount.words.budget import Budget
from cfgcount.words.rules import Rules

NO_WORDS = 0
_TASK_STEPS = 4  # A new task costs as much as so many look-ups of a finished one.

Edges = tuple[tuple[int, int], ...]  # a diagram, and the letters that lead to it
Task = tuple[Callable[..., "Work"], *tuple[int, ...]]
Work = Generator[Task, int, int]


class Diagrams:
    """A diagram is a number. It knows how many derivations each word has, up to `most`.

    A method that makes a diagram raises Exhausted past the budget.
    """

    def __init__(self, rules: Rules, budget: Budget, most: int = 1) -> None:
        self._rules, self._budget, self._most = rules, budget, most
        self._states: list[tuple[int, Edges]] = []  # the derivations that end here, and the edges
        self._numbers: dict[tuple[int, Edges], int] = {}
        self._repeats: list[bool] = []  # whether some word has two derivations
        self._counts: list[int] = []
        self._done: dict[Task, int] = {}
        self._made(0, {})
        self._empty_word = self._made(1, {})

    def of_size(self, n: int, beside: int = NO_WORDS) -> int:
        """The words of the objects of size n, together with those of another diagram."""
        own = self._run((Diagrams._of_node, self._rules.start, n))
        return self._run((Diagrams._union, own, beside))

    def count(self, diagram: int) -> int:
        """How many words it has."""
        width, counts = self._rules.alphabet.width, self._counts
        for ends, edges in self._states[len(counts) : diagram + 1]:
            counts.append(bool(ends) + sum(width(letters) * counts[to] for to, letters in edges))
        return counts[diagram]

    def word(self, diagram: int, index: int) -> str:
        """One word for each index below the `count`, which must have been asked for."""
        alphabet = self._rules.alphabet
        characters: list[str] = []
        while True:
            ends, edges = self._states[diagram]
            index -= bool(ends)
            if index < 0:
                return "".join(characters)
            for diagram, letters in edges:
                if index < (words := alphabet.width(letters) * self._counts[diagram]):
                    break
                index -= words
            place, index = divmod(index, self._counts[diagram])
            characters.append(alphabet.character(letters, place))

    def ambiguous_word(self, diagram: int) -> str | None:
        """A word with two derivations, if there is one. `most` must be 2."""
        if not self._repeats[diagram]:
            return None
        characters = []
        while self._states[diagram][0] < 2:
            edges = self._states[diagram][1]
            options = [(self._rules.alphabet.example(ls), to) for to, ls in edges]
            repeating = [option for option in options if self._repeats[option[1]]]
            character, diagram = max(repeating, key=lambda option: option[0].isprintable())
            characters.append(character)
        return "".join(characters)

    def _made(self, ends: int, edges: dict[int, int]) -> int:
        edges.pop(NO_WORDS, None)
        state = min(ends, self._most), tuple(sorted(edges.items()))
        number = self._numbers.setdefault(state, len(self._states))
        if number == len(self._states):
            self._states.append(state)
            self._repeats.append(state[0] > 1 or any(self._repeats[to] for to in edges))
        return number

    def _run(self, task: Task) -> int:
        done, spend = self._done, self._budget.spend
        stack = [(task, task[0](self, *task[1:]))]
        found: int | None = None
        while stack:
            try:
                needed = stack[-1][1].send(found)  # type: ignore[arg-type]  # None starts it.
            except StopIteration as stop:
                found = done[stack.pop()[0]] = stop.value
                continue
            found = done.get(needed)
            spend(1 if found is not None else _TASK_STEPS)
            if found is None:
                stack.append((needed, needed[0](self, *needed[1:])))
        assert found is not None
        return found

    def _of_node(self, node: int, n: int) -> Work:
        total = NO_WORDS
        for index, rule in enumerate(self._rules.of_node[node]):
            if rule.size <= n and (own := (yield Diagrams._of_rule, node, index, 0, n - rule.size)):
                for _ in range(min(rule.copies, self._most)):
                    total = (yield Diagrams._union, total, own) if total else own
        return total

    def _of_rule(self, node: int, index: int, place: int, n: int) -> Work:
        """The symbols from this place on, whose nodes have the size n together."""
        rules = self._rules
        symbols = rules.of_node[node][index].symbols
        if place == len(symbols):
            return NO_WORDS if n else self._empty_word
        symbol, rest = symbols[place], (Diagrams._of_rule, node, index, place + 1)
        if symbol < 0:
            return self._made(0, {(yield *rest, n): ~symbol})
        later = [other for other in symbols[place + 1 :] if other >= 0]
        low = max(rules.least[symbol], n - sum(rules.most[other] for other in later))
        high = min(rules.most[symbol], n - sum(rules.least[other] for other in later))
        total = NO_WORDS
        for k in range(int(low), int(high) + 1):
            sides: list[Task] = [(Diagrams._of_node, symbol, k), (*rest, n - k)]
            if not (yield sides[2 * k > n]):  # the smaller, which may spare us the larger
                continue
            left, right = (yield sides[0]), (yield sides[1])
            own = yield Diagrams._joined, left, right
            total = (yield Diagrams._union, total, own) if total else own
        return total

    def _union(self, a: int, b: int) -> Work:
        if not a or not b or (a == b and self._most == 1):
            return a or b
        (a_ends, a_edges), (b_ends, b_edges) = self._states[a], self._states[b]
        edges: dict[int, int] = {}
        shared = 0
        for a_next, a_letters in a_edges:
            for b_next, b_letters in b_edges:
                if both := a_letters & b_letters:
                    to = yield Diagrams._union, a_next, b_next
                    edges[to] = edges.get(to, 0) | both
                    shared |= both
        for to, letters in a_edges + b_edges:
            if own := letters & ~shared:
                edges[to] = edges.get(to, 0) | own
        self._budget.spend(len(a_edges) + len(b_edges))
        return self._made(a_ends + b_ends, edges)

    def _joined(self, a: int, b: int) -> Work:
        """Each word of `a`, followed by each of `b`."""
        if a == self._empty_word or not b:
            return b
        if b == self._empty_word:
            return a
        ends, own = self._states[a]
        edges: dict[int, int] = {}
        for a_next, letters in own:
            to = yield Diagrams._joined, a_next, b
            edges[to] = edges.get(to, 0) | letters
        total = self._made(0, edges)
        for _ in range(ends):
            total = yield Diagrams._union, total, b
        return total
