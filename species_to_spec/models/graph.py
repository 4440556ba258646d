"""The events graph of a tree and a model."""

from __future__ import annotations

import os
from collections.abc import Iterator

from cfgcount import Error, Expr, Spec
from species_to_spec.models.expand import to_spec
from species_to_spec.trees.tree import SpeciesTree

MAX_EDGES = 10**6


def events_graph(tree: SpeciesTree, model: str | os.PathLike[str]) -> str:
    """DOT: the nodes of the tree, sliced if the model is ranked, with an edge for each event of a gene there.

    An edge leads to where the event puts a gene. It is a loop only if the event puts none elsewhere.
    """
    spec = to_spec(tree, model)
    nodes = [name for name in spec.rules if name.startswith("H_")]
    lines = ["digraph events {", *(f'  "{name}" [label="{name[2:]}"];' for name in nodes)]
    for name in nodes:
        body, edges = spec.rules[name], {}
        for alternative in body.children if body.kind == "union" else [body]:
            event = next(
                (
                    e.value
                    for e in alternative.walk()
                    if e.value in spec.marks or e.value in spec.atoms
                ),
                "",
            )
            targets = list(_classes(alternative, spec))
            edges.update(
                dict.fromkeys(
                    (event, target) for target in [t for t in targets if t != name] or targets
                )
            )
        lines += [f'  "{name}" -> "{target}" [label="{event}"];' for event, target in edges]
        if len(lines) > MAX_EDGES:
            raise Error(f"the events graph has more than {MAX_EDGES:,} edges, which is the limit")
    return "\n".join([*lines, "}", ""])


def _classes(expr: Expr, spec: Spec) -> Iterator[str]:
    """The nodes that an alternative names, with each rule of receivers spelt out."""
    pending = [expr]
    while pending:
        for part in pending.pop().walk():
            if part.kind == "symbol" and part.value in spec.rules:
                if part.value.startswith("H_"):
                    yield part.value
                else:
                    pending.append(spec.rules[part.value])
