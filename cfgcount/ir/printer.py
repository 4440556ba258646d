"""A Program or a System → source in our own language, which is what their `repr` shows.

Each node becomes a rule. The text reads back with the same counts, unless it is of a System with
more than sums and products of whole numbers: other nodes print as calls, such as `Point(N3)`.
"""

from __future__ import annotations

import re
from collections.abc import Iterable

from gmpy2 import mpz

from cfgcount.formats.tokens import FIRST_BYTE, Token
from cfgcount.ir.program import EMPTY, Group, Parts, Program, Union
from cfgcount.ir.system import ONE, Dilate, Node, Number, Product, Sum, System
from cfgcount.spec.expr import Expr
from cfgcount.spec.spec import Spec


def program_text(program: Program) -> str:
    """Rules keep their names and terminals their tags. Choices and brackets are left out.

    A character that is written in bytes shows as U+FFFD.
    """
    names = _node_names(program)

    def factors(parts: Parts) -> Iterable[Expr]:
        for part in parts:
            if part > EMPTY:
                yield Expr.symbol(names[part])
            elif part < 0 and program.tokens[~part].is_terminal:
                yield _terminal(program.tokens[~part])
            elif part < 0 and program.tokens[~part].kind == FIRST_BYTE:
                yield Expr.literal("\N{REPLACEMENT CHARACTER}")

    def body(node: Union | Group) -> Expr | int:
        if isinstance(node, Group):
            item = Expr.symbol(names[node.item])
            return Expr.collection(node.constructor, item, node.low, node.high)
        if node.copies > 1:
            return node.copies
        return Expr.union(Expr.product(factors(parts)) for parts in node.alternatives)

    def declared(kind: str) -> dict[str, tuple[str, ...]]:
        chosen = [name for name, its in program.terminals.items() if its == kind]
        return {name: program.arrays.tag_names.get(name, ()) for name in chosen}

    spec = Spec(
        {name: body(node) for name, node in zip(names[1:], program.nodes[1:], strict=True)},
        atoms=declared("atom"),
        marks=declared("mark"),
        start=program.name,
        labelled=program.labelled,
        by_length=program.by_length,
        meta=program.meta,
    )
    return str(spec)


def _node_names(program: Program) -> list[str]:
    """Node 7 is N7 if it is no rule; N_7 if the spec itself has such a name as N7, and so on."""
    prefix = "N"
    taken = [*program.rules, *program.terminals]
    while any(re.fullmatch(rf"{prefix}[0-9]+", name) for name in taken):
        prefix += "_"
    inner = range(len(program.rules) + 1, len(program.nodes))
    return ["", *program.rules, *(f"{prefix}{index}" for index in inner)]


def _terminal(token: Token) -> Expr:
    if token.kind == "literal":
        return Expr.literal(token.label)
    return Expr.symbol(token.label, *(tag for _, tag in token.tags))


def system_text(system: System) -> str:
    """Node i is the rule Ni, and an empty line stands before each block."""
    lines = [f"start N{system.root}"]
    for block in system.blocks:
        lines.append("")
        for index in block:
            lines.append(f"N{index} = {'1' if index == ONE else _equation(system.nodes[index])}")
    return "\n".join([*lines, ""])


def _equation(node: Node) -> str:
    if isinstance(node, Sum):
        return " + ".join(_summand(*term) for term in node.terms) or "0"
    if isinstance(node, Dilate):
        terms = (_scaled(c, [f"Dilate(N{target}, {k})"]) for c, k, target in node.terms)
        return " + ".join(terms) or "0"
    if isinstance(node, Product):
        return f"N{node.left} * N{node.right}"
    if isinstance(node, Group):
        item = Expr.symbol(f"N{node.item}")
        return str(Expr.collection(node.constructor, item, node.low, node.high))
    return f"{type(node).__name__}({', '.join(f'N{operand}' for operand in node)})"


def _summand(coefficient: Number, shift: int, target: int) -> str:
    factors = []
    if shift:
        factors.append("Z" if shift == 1 else f"Z^{shift}")
    if target != ONE:
        factors.append(f"N{target}")
    return _scaled(coefficient, factors)


def _scaled(coefficient: Number, factors: list[str]) -> str:
    if coefficient == 1 and factors:
        return " * ".join(factors)
    # Python's own ints refuse to print 4,300 digits.
    number = mpz(coefficient) if isinstance(coefficient, int) else coefficient
    return " * ".join([str(number), *factors])
