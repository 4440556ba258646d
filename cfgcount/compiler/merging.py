"""One node for all that have the same series for the same reason, found by partition refinement."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

from cfgcount.ir.system import (
    ONE,
    Node,
    Number,
    Product,
    Sum,
    System,
    arrange,
    operands,
    ordered,
    renumbered,
)

Form = dict[tuple[int, int], Number]  # from (shift, class) to a coefficient


def merged(
    system: System, hints: Sequence[Hashable], budget: float, *, through_unions: bool
) -> tuple[System, list[int]]:
    """The merged system, and each node's index in it. Past `budget` steps nothing is merged.

    Nodes with different hints are never merged: good hints save rounds. With `through_unions`, sums
    are equal also when they add up the same series in another grouping. A sampler cannot use that,
    since a shared table must bound the very options of each node.

    When no class splits any more, two nodes of a class have the same equation up to classes. By
    induction on the size, and then on the order of the nodes, their coefficients agree.
    """
    nodes = system.nodes
    classes = _numbered(
        [(index == ONE, system.least[index], hint) for index, hint in enumerate(hints)]
    )
    unions = [through_unions and _unites_sums(node, nodes) for node in nodes]
    while budget > 0 and max(classes) + 1 < len(nodes):
        forms: dict[int, Form] = {}
        signatures: list[Hashable] = []
        for index, node in enumerate(nodes):
            shape: Hashable
            if isinstance(node, Product):
                shape = frozenset((classes[node.left], classes[node.right]))
            elif not isinstance(node, Sum):
                shape = type(node).__name__, renumbered(node, classes)
                budget -= len(operands(node))
            else:
                form = _form(node, classes, forms)
                if unions[index] and index != ONE:
                    forms[index] = form
                shape = frozenset(form.items())
                budget -= len(form)
            budget -= 1
            if budget < 0:
                return system, list(range(len(nodes)))
            signatures.append((classes[index], shape))
        refined = _numbered(signatures)
        if refined == classes:
            return _quotient(system, classes)
        classes = refined
    return system, list(range(len(nodes)))


def _unites_sums(node: Node, nodes: Sequence[Node]) -> bool:
    return isinstance(node, Sum) and all(
        not s and t != ONE and isinstance(nodes[t], Sum) for _, s, t in node.terms
    )


def _numbered(keys: Sequence[Hashable]) -> list[int]:
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]


def _form(node: Sum, classes: list[int], forms: dict[int, Form]) -> Form:
    form: Form = {}
    for coefficient, shift, target in node.terms:
        inner = forms[target] if not shift and target in forms else {(shift, classes[target]): 1}
        for key, c in inner.items():
            form[key] = form.get(key, 0) + coefficient * c
    return form


def _quotient(system: System, classes: list[int]) -> tuple[System, list[int]]:
    """The first node of a class stands for it: what it needs at one size comes earlier still."""
    first: dict[int, int] = {}
    for index, number in enumerate(classes):
        first.setdefault(number, index)
    nodes = [renumbered(system.nodes[index], classes) for index in first.values()]
    quotient, new = arrange(ordered(nodes), [classes[root] for root in system.roots])
    return quotient, [new[number] for number in classes]
