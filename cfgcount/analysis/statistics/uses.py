"""Program + patterns that name rules → a program in which each use of those rules has a mark.

The mark has the rule's name, so weights, targets and statistics need know nothing of rules. Nodes
and tokens keep their numbers, and no object shows such a mark.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import TypeVar

from cfgcount.errors import Error, suggestion
from cfgcount.formats.tokens import LEAF, Token
from cfgcount.ir.packing import pack
from cfgcount.ir.program import Program, Union
from cfgcount.spec.lexer import STRING

T = TypeVar("T")

# Strings and tags are passed over. A rule of ABNF may have hyphens in its name.
_PIECE = re.compile(rf'{STRING}|\[(?:[^\]"]|{STRING})*+\]|(?P<name>[^\W\d][\w-]*+)')


def marks_of_rules(program: Program) -> frozenset[int]:
    """The indices of the tokens that `with_marks` has added."""
    names = set(program.rules).intersection(program.terminals)
    if not names:
        return frozenset()
    tokens = enumerate(program.tokens)
    return frozenset(at for at, token in tokens if token.kind == "mark" and token.label in names)


def names_in(patterns: Iterable[str]) -> set[str]:
    """The names of terminals and rules, as they are written."""
    return {piece["name"] for text in patterns for piece in _PIECE.finditer(text) if piece["name"]}


def with_marks(program: Program, settings: Mapping[str, T]) -> tuple[Program, dict[str, T]]:
    """The program, which is the same one if it needs no new mark, and the settings in its names.

    Raises an Error for a name that is nearly that of a rule, or a rule that is named twice.
    """
    rules: dict[str, None] = {}

    def respelled(piece: re.Match[str]) -> str:
        if not piece["name"] or piece["name"] in program.terminals:
            return piece[0]
        rule = _rule_called(program, piece["name"])
        if rule and rule not in program.terminals:
            rules[rule] = None
        return rule or piece[0]

    ours: dict[str, T] = {}
    for text, value in settings.items():
        pattern = _PIECE.sub(respelled, text)
        if pattern in ours:
            raise Error(f"{text} is given twice")
        ours[pattern] = value
    return (_marked(program, list(rules)) if rules else program), ours


def _rule_called(program: Program, name: str) -> str | None:
    """By its name in the spec's own syntax, or else in ours."""
    written = {program.spelled(rule): rule for rule in program.rules}
    if name in written or name in program.rules:
        return written.get(name, name)
    if not suggestion(name, program.terminals) and (near := suggestion(name, written)):
        raise Error(f"{name} is not a terminal or a rule of the spec{near}")
    return None


def _marked(program: Program, rules: list[str]) -> Program:
    nodes, tokens = list(program.nodes), list(program.tokens)
    for rule in rules:
        index = program.rules.index(rule) + 1
        node = nodes[index]
        assert isinstance(node, Union)
        marked = tuple((~len(tokens), *parts) for parts in node.alternatives)
        nodes[index] = node._replace(alternatives=marked)
        tokens.append(Token(LEAF, "mark", rule))
    return program._replace(
        nodes=nodes,
        tokens=tokens,
        arrays=pack(nodes, tokens, program.rules),
        terminals=program.terminals | dict.fromkeys(rules, "mark"),
    )
