"""Species tree + model → the rules of the spec, each as a template and what fills it in.

They come in batches, so that a writer need not hold them all.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from species_to_spec.models import receivers
from species_to_spec.models.model import Model
from species_to_spec.models.receivers import NO_CLASS, Class, Copies, Unions
from species_to_spec.models.template import RECEIVER, Template
from species_to_spec.trees.ranking import slices
from species_to_spec.trees.tree import SpeciesTree

_BATCH = 1000  # rules: as many as a slice can have
_NOT_IN_A_NAME = re.compile(r"\W+")


class Rule(NamedTuple):
    """What can become of a gene in one node."""

    template: Template
    nodes: tuple[int, ...]  # the node and its children
    names: tuple[str, ...]  # of their rules
    receiver: Class


class Batch(NamedTuple):
    """Some rules of the slice with this number, which is 0 in an unranked tree."""

    number: int
    rules: list[Rule]
    unions: Unions


def rules_of(
    tree: SpeciesTree, model: Model, starts: Sequence[str], lumped: bool = False
) -> Iterator[Batch]:
    """The rules that `starts` reach, the root's first. A ranked model takes a ranked tree.

    With `lumped`, one class stands for all the branches of a slice that will not split again.
    """
    found = _over_slices(tree, model, lumped) if model.ranked else _over_nodes(tree, model)
    return found if _uses_all_it_is_given(model) else _reached(list(found), starts)


def tops(tree: SpeciesTree) -> list[str]:
    """For each branch, the class of a gene at its top."""
    names = [f"H_{identifier}" for identifier in _identifiers(tree.names)]
    if not tree.ranks:
        return names
    slices_above = [0, *(tree.ranks[parent] for parent in tree.parents[1:])]
    return [f"{name}_{above + 1}" for name, above in zip(names, slices_above, strict=True)]


def _identifiers(names: Sequence[str]) -> list[str]:
    """Each name as a part of a rule's name, all distinct. One that is fit already never changes."""
    taken = set(names)
    last: dict[str, int] = {}
    identifiers = []
    for name in names:
        candidate = fit = _NOT_IN_A_NAME.sub("_", name)
        while fit != name and candidate in taken:
            last[fit] = last.get(fit, 1) + 1
            candidate = f"{fit}_{last[fit]}"
        taken.add(candidate)
        identifiers.append(candidate)
    return identifiers


def _over_nodes(tree: SpeciesTree, model: Model) -> Iterator[Batch]:
    identifiers = _identifiers(tree.names)
    classes = [f"H_{identifier}" for identifier in identifiers]
    unions: Unions = {}
    others: Sequence[Class] = [NO_CLASS] * len(classes)
    if model.has_receivers:
        others = receivers.incomparable(tree, identifiers, unions)
    rules = []
    for node, receiver in enumerate(others):
        nodes = (node, *tree.children[node])
        template = model.templates[len(nodes) - 1, bool(receiver)]
        rules.append(Rule(template, nodes, tuple([classes[u] for u in nodes]), receiver))
        if len(rules) == _BATCH:
            yield Batch(0, rules, {})
            rules = []
    yield Batch(0, rules, {})
    waiting = iter(unions.items())
    while some := dict(islice(waiting, _BATCH)):
        yield Batch(0, [], some)


def _over_slices(tree: SpeciesTree, model: Model, lumped: bool) -> Iterator[Batch]:
    assert tree.ranks
    identifiers = _identifiers(tree.names)
    lump = tree.numbers[tree.species[0]]
    stand_in = [lump if lumped and not below else u for u, below in enumerate(tree.children)]
    for number, alive in enumerate(slices(tree), 1):
        copies = Counter([stand_in[branch] for branch in alive])
        names = [f"{identifiers[branch]}_{number}" for branch in copies]
        unions: Unions = {}
        others: Sequence[Class] = [NO_CLASS] * len(names)
        if model.has_receivers:
            others = receivers.others_in_slice(number, names, list(copies.values()), unions)
        rules = []
        for branch, name, receiver in zip(copies, names, others, strict=True):
            children = tree.children[branch] if tree.ranks[branch] == number else (branch,)
            below = [f"H_{identifiers[stand_in[child]]}_{number + 1}" for child in children]
            template = model.templates[len(children), bool(receiver)]
            rules.append(Rule(template, (branch, *children), (f"H_{name}", *below), receiver))
        yield Batch(number, rules, unions)


def _uses_all_it_is_given(model: Model) -> bool:
    """Whether each rule names its children, and all or none their receivers. Then none is idle."""
    return all(
        template.names.issuperset(template.children)
        and (RECEIVER in template.names) == (with_receivers and model.has_receivers)
        for (_, with_receivers), template in model.templates.items()
    )


def _reached(found: list[Batch], starts: Sequence[str]) -> Iterator[Batch]:
    """Without the rules that the starts never reach."""
    uses: dict[str, Sequence[Class]] = {}
    for _, rules, unions in found:
        uses.update(unions)
        for template, _, (name, *below), receiver in rules:
            given = zip((*template.children, RECEIVER), (*below, receiver), strict=True)
            uses[name] = [used for placeholder, used in given if placeholder in template.names]
    pending = list(starts)
    reached = set(pending)
    while pending:
        for used in uses[pending.pop()]:
            name = used.name if isinstance(used, Copies) else used
            if name not in reached:
                reached.add(name)
                pending.append(name)
    for number, rules, unions in found:
        kept = [rule for rule in rules if rule.names[0] in reached]
        yield Batch(number, kept, {name: unions[name] for name in unions if name in reached})
