"""The events graph of a tree and a model."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator

import cfgcount
from cfgcount import Error, Expr
from species_to_spec.models.expand import to_spec
from species_to_spec.models.template import MAIN
from species_to_spec.models.wgd import PREFIX
from species_to_spec.trees.branches import Branch
from species_to_spec.trees.tree import SpeciesTree

MAX_EDGES = 10**6  # far more than can be drawn, and about 50 MB
_CLASS = re.compile(rf"({PREFIX}[0-9]+_)?[A-Z]_(.*)")  # of a node, unlike a list of receivers


def events_graph(
    tree: SpeciesTree, model: str | os.PathLike[str], *, wgd: str | Iterable[Branch] = ()
) -> str:
    """DOT: the nodes of the tree, sliced if the model is ranked, and an edge for each event.

    An edge leads to where the event puts a gene. It is a loop only if the event puts none
    elsewhere. The ghost of each slice is a node, and so is the top of a branch before a
    whole-genome duplication. Takes what `to_spec` does, and raises an Error past a million edges.
    """
    spec = to_spec(tree, model, wgd=wgd)
    node_of: dict[str, str] = {}
    classes_in: dict[str, list[str]] = {}
    for name in spec.rules:
        if parts := _CLASS.fullmatch(name):
            node = node_of[name] = f"{parts[1] or ''}{MAIN}_{parts[2]}"
            classes_in.setdefault(node, []).append(name)
    lines = ["digraph events {"]
    for node in classes_in:
        label = node.replace(f"{MAIN}_", "", 1)
        lines.append(f'  "{node}" [label="{label}"];')
    for node, names in classes_in.items():
        edges = dict.fromkeys(edge for name in names for edge in _edges(name, spec, node_of))
        lines += [f'  "{node}" -> "{target}" [label="{event}"];' for event, target in edges]
        if len(lines) > MAX_EDGES:
            raise Error(f"the events graph has more than {MAX_EDGES:,} edges, which is the limit")
    return "\n".join([*lines, "}", ""])


def _edges(name: str, spec: cfgcount.Spec, node_of: dict[str, str]) -> Iterator[tuple[str, str]]:
    body, terminals = spec.rules[name], spec.marks | spec.atoms
    for alternative in body.children if body.kind == "union" else [body]:
        if alternative.kind == "symbol" and node_of.get(alternative.value) == node_of[name]:
            continue  # To pass to another class of the same node is no event.
        event = next((expr.value for expr in alternative.walk() if expr.value in terminals), "")
        targets = list(_nodes(alternative, spec, node_of))
        for target in [target for target in targets if target != node_of[name]] or targets:
            yield event, target


def _nodes(expr: Expr, spec: cfgcount.Spec, node_of: dict[str, str]) -> Iterator[str]:
    """The nodes that an alternative names, with each rule of receivers spelt out."""
    pending = [expr]
    while pending:
        for part in pending.pop().walk():
            if part.kind == "symbol" and part.value in spec.rules:
                if part.value in node_of:
                    yield node_of[part.value]
                else:
                    pending.append(spec.rules[part.value])
