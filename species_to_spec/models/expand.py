"""Species tree + model → a Spec, or straight to the text of that Spec."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import cast

import cfgcount
from cfgcount import Expr
from species_to_spec import arguments
from species_to_spec.models.model import Model, load_model
from species_to_spec.models.receivers import Class, Copies
from species_to_spec.models.rules import rules_of
from species_to_spec.models.template import SEPARATOR
from species_to_spec.trees.ranking import ranked
from species_to_spec.trees.tree import SpeciesTree

_ONE_LINE = 72  # As in the text of any Spec, a longer union gets a line for each alternative.


def to_spec(tree: SpeciesTree, model: str | os.PathLike[str]) -> cfgcount.Spec:
    """The spec of all histories in the tree. `model` is a built-in name or a YAML file.

    Raises an Error for a fault in the model's file, or if a ranked model cannot rank the tree.
    """
    arguments.of_type(tree, SpeciesTree, "the tree is what read_tree returns")
    return expand(tree, load_model(model))


def expand(tree: SpeciesTree, model: Model, *, lumped: bool = False) -> cfgcount.Spec:
    """`to_spec`, for a model that is loaded.

    `lumped` makes a ranked spec about a third as long. It keeps every count, but not the species
    in the tags.
    """

    @cache
    def expr(used: Class) -> Expr:
        if isinstance(used, Copies):
            return used.times * Expr("symbol", used.name)
        return Expr("symbol", used)

    tree = _ranked_as_needed(tree, model)
    bodies: dict[str, Expr] = {}
    lists: dict[str, Expr] = {}
    for number, rules, unions in rules_of(tree, model, lumped):
        for template, nodes, names, receiver in rules:
            classes = [*map(expr, names), expr(receiver)]
            tags = [*[tree.names[node] for node in nodes], str(number)]
            bodies[names[0]] = template.fill(classes, tags)
        for name, parts in unions.items():
            lists[name] = Expr("union", None, tuple(map(expr, parts)))
    return _spec(tree, model, bodies | lists)


def spec_text(tree: SpeciesTree, model: Model) -> Iterator[str]:
    """The text of `expand(tree, model)` in pieces, many times faster and in far less memory."""
    tree = _ranked_as_needed(tree, model)
    yield str(_spec(tree, model, {"H": 0})).removesuffix("H = 0\n")
    tags = list(map(_tag_text, tree.names))
    last_pieces = []  # The unions follow the rules of all slices.
    for number, rules, unions in rules_of(tree, model):
        lines = []
        for template, nodes, names, receiver in rules:
            own_tags = [tags[node] for node in nodes]
            body = template.pattern.format(*names, receiver, *own_tags, number)
            lines.append(_rule_text(names[0], body))
        yield "".join(lines)
        plain = cast("dict[str, tuple[str, ...]]", unions)  # Only lumping makes other parts.
        lines = [_rule_text(name, SEPARATOR.join(parts)) for name, parts in plain.items()]
        last_pieces.append("".join(lines))
    yield from last_pieces


def _ranked_as_needed(tree: SpeciesTree, model: Model) -> SpeciesTree:
    return ranked(tree) if model.ranked else replace(tree, ranks=None)


def _spec(tree: SpeciesTree, model: Model, rules: Mapping[str, Expr | int]) -> cfgcount.Spec:
    if model.ranked:
        legend = "H_u_i is what can become of a gene on the branch above u in slice i."
    else:
        legend = "H_u is what can become of a gene in species u."
    title = f"Histories of a gene family in {len(tree.species)} species, model {model.name}."
    comment = [title, model.description, legend]
    if model.has_receivers and len(tree.species) > 2:
        comment.append("The Outside rules list the receivers of a transfer.")
    return cfgcount.Spec(
        rules,
        atoms=model.atoms,
        marks=model.marks,
        meta={"model": model.name, "species_tree": str(tree)},
        comment="\n".join(filter(None, comment)),
    )


def _tag_text(name: str) -> str:
    """With quotes, where a spec needs them."""
    if name.isascii() and name.isidentifier():
        return name
    return str(Expr.symbol("m", name)).removeprefix("m[").removesuffix("]")


def _rule_text(name: str, body: str) -> str:
    fits = len(body) - body.count(SEPARATOR) <= _ONE_LINE
    joint = " + " if fits else f"\n{' ' * len(name)} + "
    return f"{name} = {body.replace(SEPARATOR, joint)}\n"
