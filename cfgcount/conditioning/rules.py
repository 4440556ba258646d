"""Program → rules of at most two operands, in which each atom is a node of its own.

Given a vector, an alternative is simply the product of its atoms and nodes. Given a tree, brackets
matter. A terminal with children is a node of the tree, and the products, sets and sequences within
its brackets are its children. Outside any terminal, each of these is a node itself. Children that
are written alike have no order, and nor have the items of a set.
"""

from __future__ import annotations

from array import array
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from cfgcount.conditioning.parts import MAX_CHILDREN
from cfgcount.errors import Error
from cfgcount.formats.tokens import CLOSE, LEAF, NEXT, OPEN, Token, term
from cfgcount.ir import system
from cfgcount.ir.program import COMMA, Group, Program, Union

NONE = -1
# How a rule takes the splits of a part, as in kernel/forest.h.
UNORDERED = 1  # each once, and not in both orders
UNSPLIT = 2  # none: one operand takes all of the part, and the other is empty
ATOM = 4  # It has no operands, and fits a leaf.
_INLINED_PARTS = 256  # A longer power stays in halves, whose factors keep their order.

Template = tuple[Token | int, ...]


class Rule(NamedTuple):
    """The objects of its operands go into the numbered places of its template.

    A rule with no template only hands them on. `tokens` are its terminals, from the left.
    """

    left: int = NONE
    right: int = NONE
    mode: int = 0
    event: int = NONE  # the token that opens the node of the tree to which its split belongs
    whole: bool = True  # whether it is all of that node, and not only some of its children
    tokens: tuple[int, ...] = ()
    copies: int = 1
    template: Template | None = None


class _Operand(NamedTuple):
    """A node, or a rule that is yet to be made one, with the places that its objects fill."""

    node: int | Rule
    places: tuple[int, ...]


@dataclass
class _Bracket:
    """`children` has, for each, how it is written and its operands."""

    event: int
    is_node: bool  # or else its children are those of the bracket around it
    keeps_order: bool
    children: list[tuple[object, list[_Operand]]] = field(default_factory=list)
    first: int = 0  # where the current child begins
    current: list[_Operand] = field(default_factory=list)


class RuleList:
    """The rules that the edges of a forest name."""

    def __init__(self, program: Program, rules: list[Rule]) -> None:
        self.program, self.all = program, rules

    @cached_property
    def terminals(self) -> tuple[list[Token], array[int], array[int]]:
        """Each tagged terminal once; those of all rules in a row, by index; where each ends."""
        numbers: dict[Token, int] = {}
        used = dict.fromkeys(token for rule in self.all for token in rule.tokens)
        leaves = {index: self.program.tokens[index]._replace(role=LEAF) for index in sorted(used)}
        number = {index: numbers.setdefault(leaf, len(numbers)) for index, leaf in leaves.items()}
        held = array("i", [number[token] for rule in self.all for token in rule.tokens])
        return list(numbers), held, array("i", accumulate(len(rule.tokens) for rule in self.all))

    @cached_property
    def terminal_texts(self) -> list[str]:
        return list(map(term, self.terminals[0]))


class Rules(RuleList):
    """`of[node]` are a node's rules. A node comes after those that can make all of its part.

    A node that stands for several children of one event has a twin, `single[node]`, in which all
    but one of them are empty. It serves where the side of a split is closed.
    """

    def __init__(self, program: Program, for_trees: bool) -> None:
        super().__init__(program, [])
        self.for_trees = for_trees
        builder = _Builder(program, for_trees)
        start = builder.build()
        order, least = _in_order(builder.rules)
        new = {NONE: NONE} | {node: at for at, node in enumerate(order)}
        self.start = new[start]
        self.single = [new[builder.single.get(node, node)] for node in order]
        self.atoms = {token: new[node] for token, node in builder.atoms.items()}
        self.least = [least[node] for node in order]  # None if it has no object
        self.ends = array("i")
        for node in order:
            for rule in builder.rules[node]:
                if rule.mode & UNORDERED and rule.left != rule.right and least[rule.left] == 0:
                    raise Error(
                        "given a tree, three or more children that are alike must each hold an atom"
                    )
                self.all.append(rule._replace(left=new[rule.left], right=new[rule.right]))
            self.ends.append(len(self.all))

    def __len__(self) -> int:
        return len(self.ends)

    def of(self, node: int) -> range:
        return range(self.ends[node - 1] if node else 0, self.ends[node])

    def side(self, operand: int, closed: int) -> int:
        return self.single[operand] if closed else operand

    @cached_property
    def products(self) -> int:
        """How many rules split a part."""
        return sum(rule.right != NONE and not rule.mode & UNSPLIT for rule in self.all)

    @cached_property
    def packed(self) -> array[int]:
        """As `rule` in kernel/forest.h."""
        flat: list[int] = []
        for left, right, mode, *_ in self.all:
            singles = (left, right) if right == NONE else (self.single[left], self.single[right])
            flat += (left, right, *singles, mode)
        return array("i", flat)


def _in_order(rules: list[list[Rule]]) -> tuple[list[int], list[int | None]]:
    """The nodes in the order of their equations, and their least sizes."""
    sums: list[system.Node] = [system.ZERO]  # Node i is node i + 1 there, and NONE is the series 1.
    products: list[system.Node] = []
    for own in rules:
        terms = []
        for rule in own:
            target = rule.left + 1
            if rule.right != NONE:
                products.append(system.Product(rule.left + 1, rule.right + 1))
                target = len(rules) + len(products)
            terms.append((1, int(rule.mode == ATOM), target))
        sums.append(system.Sum(tuple(terms)))
    equations = system.ordered(sums + products)
    order = [node - 1 for node in equations.order if 0 < node <= len(rules)]
    return order, list(equations.least[1:])


class _Builder:
    def __init__(self, program: Program, for_trees: bool) -> None:
        self._program, self._for_trees = program, for_trees
        self._tokens = list(program.tokens)
        self._rule_count = len(program.rules)
        self.rules: list[list[Rule]] = []
        self.atoms: dict[int, int] = {}  # from a token to its node
        self.single: dict[int, int] = {}
        self._partial: set[int] = set()  # the nodes that may stand for several children
        self._nodes: dict[tuple[int, int], int] = {}
        self._helpers: dict[Rule, int] = {}
        self._pending: list[tuple[int, int]] = []

    def build(self) -> int:
        """Returns the start."""
        if self._program.labelled:
            raise Error("a labelled spec cannot be conditioned on data")
        start = self._node(self._program.start, NONE)
        while self._pending:
            index, event = key = self._pending.pop()
            node = self._program.nodes[index]
            if isinstance(node, Group):
                rules = self._collection(node, event)
            else:
                rules = [
                    self._alternative(parts, event, node.copies) for parts in node.alternatives
                ]
            self.rules[self._nodes[key]] = rules
        self._add_singles()
        return start

    def _new(self, rules: list[Rule], partial: bool = False) -> int:
        self.rules.append(rules)
        if partial:
            self._partial.add(len(self.rules) - 1)
        return len(self.rules) - 1

    def _node(self, index: int, event: int) -> int:
        """`event` opens the bracket that it stands in. A rule of the spec is a class by itself."""
        key = index, event if index > self._rule_count else NONE
        if key not in self._nodes:
            self._nodes[key] = self._new([], partial=key[1] != NONE)
            self._pending.append(key)
        return self._nodes[key]

    def _realised(self, node: int | Rule) -> int:
        if isinstance(node, int):
            return node
        if node not in self._helpers:
            self._helpers[node] = self._new([node], partial=not node.whole)
        return self._helpers[node]

    def _is_partial(self, node: int | Rule) -> bool:
        return node in self._partial if isinstance(node, int) else not node.whole

    def _atom(self, token: int) -> int:
        if token not in self.atoms:
            self.atoms[token] = self._new([Rule(mode=ATOM, template=(self._tokens[token],))])
        return self.atoms[token]

    def _inlined(self, parts: tuple[int, ...]) -> list[int]:
        """Without the nodes that only keep an alternative short: they cut across brackets."""
        flat: list[int] = []
        pending = list(reversed(parts))
        while pending:
            part = pending.pop()
            node = self._program.nodes[part] if part > self._rule_count else None
            short = not pending or len(flat) < _INLINED_PARTS
            if short and isinstance(node, Union) and len(node.alternatives) == node.copies == 1:
                pending += reversed(node.alternatives[0])
            else:
                flat.append(part)
        return flat

    def _alternative(self, parts: tuple[int, ...], event: int, copies: int) -> Rule:
        flat = self._inlined(parts)
        brackets = [_Bracket(event, is_node=False, keeps_order=True)]
        template: list[Token | int] = []
        terminals: list[int] = []
        places = 0
        for at, part in enumerate(flat):
            token = self._tokens[~part] if part < 0 else None
            if token is None or token.size:
                node = self._atom(~part) if token else self._node(part, brackets[-1].event)
                brackets[-1].current.append(_Operand(node, (places,)))
                template.append(places)
                places += 1
            else:
                template.append(token)
            if token is None:
                continue
            if token.is_terminal:
                terminals.append(~part)
            if self._for_trees and token.role in (OPEN, NEXT, CLOSE):
                self._punctuate(brackets, flat, at)
        (outermost,) = brackets
        _end_child(outermost, flat, len(flat))
        operand = self._joined(outermost, whole=event == NONE)
        rule = Rule() if operand is None else _as_rule(operand.node, event)
        order = {place: at for at, place in enumerate(operand.places if operand else ())}
        filled = tuple([order[piece] if isinstance(piece, int) else piece for piece in template])
        return rule._replace(tokens=tuple(terminals), copies=copies, template=filled)

    def _punctuate(self, brackets: list[_Bracket], flat: list[int], at: int) -> None:
        token, around = self._tokens[~flat[at]], brackets[-1]
        if token.role == OPEN:
            in_terminal = around.event != NONE and self._tokens[around.event].is_terminal
            is_node = token.is_terminal or not in_terminal
            event = ~flat[at] if is_node else around.event
            brackets.append(_Bracket(event, is_node, token.kind == "collection", first=at + 1))
            return
        _end_child(around, flat, at)
        if token.role == NEXT:
            return
        brackets.pop()
        if not around.is_node and not around.keeps_order:
            brackets[-1].children += around.children
        elif operand := self._joined(around, whole=around.is_node):
            brackets[-1].current.append(operand)

    def _joined(self, bracket: _Bracket, whole: bool) -> _Operand | None:
        """The product of its children, with those that are alike side by side and unordered."""
        runs: dict[object, list[_Operand]] = {}
        for number, (written, operands) in enumerate(bracket.children):
            for at, operand in enumerate(operands):
                alike = len(operands) == 1 and not bracket.keeps_order
                alike = alike and not self._is_partial(operand.node)
                runs.setdefault(written if alike else (number, at, None), []).append(operand)
        if not runs:
            return None
        factors = [self._product(run, UNORDERED, bracket.event) for run in runs.values()]
        node, places = self._product(factors, 0, bracket.event)
        if whole and self._is_partial(node):
            node = _as_rule(node, bracket.event)._replace(whole=True)
        return _Operand(node, places)

    def _product(self, factors: list[_Operand], mode: int, event: int) -> _Operand:
        found = factors[-1]
        for factor in reversed(factors[:-1]):
            left, right = self._realised(factor.node), self._realised(found.node)
            rule = Rule(left, right, mode, event, whole=not self._for_trees)
            found = _Operand(rule, factor.places + found.places)
        return found

    def _collection(self, group: Group, event: int) -> list[Rule]:
        """The leaves of a tree are distinct, so there an item never comes twice."""
        item = self._node(group.item, NONE)
        rule = Rule(item, item, UNORDERED, event, whole=event == NONE)
        if group.is_pair:
            return [rule._replace(template=(0, COMMA, 1))]
        if group.constructor == "Cycle" or not self._for_trees:
            name = self._program.spelled(group.constructor)
            data = "a tree" if self._for_trees else "numbers of atoms"
            raise Error(f"a {name} cannot be conditioned on {data}, unless it is a pair")
        rules: list[Rule] = []
        most = MAX_CHILDREN if group.high is None else min(group.high, MAX_CHILDREN)
        for placed in reversed(range(most + 1)):
            template: Template = (COMMA, 0, 1) if placed else (0, 1)
            more = [rule._replace(right=self._new(rules, True), template=template)] if rules else []
            rules = [Rule(template=())] * (placed >= group.low) + more
        return rules

    def _add_singles(self) -> None:
        pending = [
            operand
            for rules in self.rules
            for rule in rules
            if rule.right != NONE
            for operand in (rule.left, rule.right)
        ]
        while pending:
            node = pending.pop()
            if node in self._partial and node not in self.single:
                self.single[node] = self._new([])
                pending += [operand for rule in self.rules[node] for operand in rule[:2]]

        def unsplit(rule: Rule) -> Rule:
            left, right = (self.single.get(operand, operand) for operand in rule[:2])
            return rule._replace(left=left, right=right, mode=rule.mode | UNSPLIT)

        for node, twin in self.single.items():
            self.rules[twin] = [rule if rule.whole else unsplit(rule) for rule in self.rules[node]]


def _end_child(bracket: _Bracket, flat: list[int], end: int) -> None:
    bracket.children.append((tuple(flat[bracket.first : end]), bracket.current))
    bracket.first, bracket.current = end + 1, []


def _as_rule(node: int | Rule, event: int) -> Rule:
    return node if isinstance(node, Rule) else Rule(node, event=event, whole=event == NONE)
