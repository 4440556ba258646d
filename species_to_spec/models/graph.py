"""The events graph of a tree and a model."""

from __future__ import annotations

import os
from collections.abc import Iterator

import cfgcount
from cfgcount import Error, Expr
from species_to_spec.models.expand import to_spec
from species_to_spec.trees.tree import SpeciesTree

MAX_EDGES = 10**6  # far more than can be drawn, and about 50 MB


def events_graph(tree: SpeciesTree, model: str | os.PathLike[str]) -> str:
    """DOT: the nodes of the tree, sliced if the model is ranked, and an edge for each event.

    An edge leads to where the event puts a gene. It is a loop only if the event puts none
    elsewhere. Takes what `to_spec` does, and raises an Error past a million edges.
    """
    spec = to_spec(tree, model)
    nodes = [name for name in spec.rules if name.startswith("H_")]
    lines = ["digraph events {", *(f'  "{name}" [label="{name[2:]}"];' for name in nodes)]
    for name in nodes:
        edges = dict.fromkeys(_edges(name, spec))
        lines += [f'  "{name}" -> "{target}" [label="{event}"];' for event, target in edges]
        if len(lines) > MAX_EDGES:
            raise Error(f"the events graph has more than {MAX_EDGES:,} edges, which is the limit")
    return "\n".join([*lines, "}", ""])


def _edges(name: str, spec: cfgcount.Spec) -> Iterator[tuple[str, str]]:
    body, terminals = spec.rules[name], spec.marks | spec.atoms
    for alternative in body.children if body.kind == "union" else [body]:
        event = next((expr.value for expr in alternative.walk() if expr.value in terminals), "")
        targets = list(_classes(alternative, spec))
        for target in [target for target in targets if target != name] or targets:
            yield event, target


def _classes(expr: Expr, spec: cfgcount.Spec) -> Iterator[str]:
    """The nodes that an alternative names, with each rule of receivers spelt out."""
    pending = [expr]
    while pending:
        for part in pending.pop().walk():
            if part.kind == "symbol" and part.value in spec.rules:
                if part.value.startswith("H_"):
                    yield part.value
                else:
                    pending.append(spec.rules[part.value])
