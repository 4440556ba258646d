"""Species tree + model → the rules of the spec, each as a template and what fills it in.

They come in batches, so that a writer need not hold them all. The class of letter K on the branch
above u is named K_u, or in slice i K_u_i.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from species_to_spec.models import receivers, wgd
from species_to_spec.models.model import KINDS, Model
from species_to_spec.models.receivers import NO_CLASS, Class, Copies, Unions
from species_to_spec.models.template import GHOST, MAIN, RECEIVER, Template
from species_to_spec.trees.branches import ghost_of
from species_to_spec.trees.ranking import slices
from species_to_spec.trees.tree import SpeciesTree

_BATCH = 1000  # rules: as many as a slice can have
_NOT_IN_A_NAME = re.compile(r"\W+")
_BY_CHILDREN = list(KINDS)  # the kind of a node on a branch, by its number of children


class Rule(NamedTuple):
    """What can become of a gene in one node, from one of its classes."""

    name: str
    template: Template
    nodes: tuple[int, ...]  # the node and its children, as indices into `lineages`
    classes: Sequence[Class]  # for the template's placeholders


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
    if model.wgd:
        found = _doubled(found, tree, model)
    return found if _uses_all_it_is_given(model) else _reached(list(found), starts)


def lineages(tree: SpeciesTree) -> list[str]:
    """The names of the branches, and last that of the ghost."""
    return [*tree.names, ghost_of(tree)]


def tops(tree: SpeciesTree, model: Model) -> list[str]:
    """For each branch, the class of a gene at its top, before any whole-genome duplication."""
    rounds = Counter(model.wgd)
    return [wgd.before(name, rounds[node]) for node, name in enumerate(first_classes(tree))]


def first_classes(tree: SpeciesTree, letter: str = MAIN) -> list[str]:
    """For each branch, the class of this letter in its first node."""
    names = [f"{letter}_{identifier}" for identifier in _identifiers(tree.names)]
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
    unions: Unions = {}
    others = {c: receivers.incomparable(tree, c, identifiers, unions) for c in model.received}
    rules = []
    for node, children in enumerate(tree.children):
        places = [identifiers[u] for u in (node, *children)]
        rules += _rules_of_node(model, (node, *children), places, others, node)
        if len(rules) >= _BATCH:
            yield Batch(0, rules, {})
            rules = []
    yield Batch(0, rules, {})
    waiting = iter(unions.items())
    while some := dict(islice(waiting, _BATCH)):
        yield Batch(0, [], some)


def _over_slices(tree: SpeciesTree, model: Model, lumped: bool) -> Iterator[Batch]:
    assert tree.ranks
    ghost, received = len(tree.names), model.received
    identifiers = _identifiers(tree.names)
    identifiers.append(_unlike(identifiers, ghost_of(tree)))
    lump = tree.numbers[tree.species[0]]
    stand_in = [lump if lumped and not below else u for u, below in enumerate(tree.children)]
    for number, alive in enumerate(slices(tree), 1):
        copies = Counter([stand_in[branch] for branch in alive])
        names = [f"{identifiers[branch]}_{number}" for branch in copies]
        ghost_name = f"{identifiers[ghost]}_{number}" if model.has_ghost else ""
        unions: Unions = {}
        times = list(copies.values())
        others = {
            letter: receivers.others_in_slice(number, letter, names, times, unions, model.has_ghost)
            for letter in received
        }
        rules = []
        for at, (branch, name) in enumerate(zip(copies, names, strict=True)):
            children = tree.children[branch] if tree.ranks[branch] == number else (branch,)
            places = [name, *[f"{identifiers[stand_in[u]]}_{number + 1}" for u in children]]
            rules += _rules_of_node(model, (branch, *children), places, others, at, ghost_name)
        if model.has_ghost:
            places = [ghost_name, f"{identifiers[ghost]}_{number + 1}"]
            templates = model.templates[GHOST, number < len(tree.species)]
            classes = _classes(model, places, others, len(names), "")
            for letter, template in zip(model.letters, templates, strict=True):
                rules.append(Rule(f"{letter}_{ghost_name}", template, (ghost, ghost), classes))
        yield Batch(number, rules, unions)


def _unlike(taken: list[str], name: str) -> str:
    while name in taken:
        name += "_"
    return name


def _rules_of_node(
    model: Model,
    nodes: tuple[int, ...],
    places: list[str],
    others: dict[str, list[Class]],
    at: int,
    ghost: str = "",
) -> list[Rule]:
    """`places` end the names of the classes of `nodes`. The receivers are at `at` in `others`."""
    has_receivers = any(own[at] for own in others.values())
    templates = model.templates[_BY_CHILDREN[len(nodes) - 1], has_receivers]
    classes = _classes(model, places, others, at, ghost)
    return [
        Rule(f"{letter}_{places[0]}", template, nodes, classes)
        for letter, template in zip(model.letters, templates, strict=True)
    ]


def _classes(
    model: Model, places: list[str], others: dict[str, list[Class]], at: int, ghost: str
) -> list[Class]:
    """In the order of a template's placeholders."""
    classes: list[Class] = []
    for letter in model.letters:
        classes += [f"{letter}_{place}" for place in places]
        classes.append(others[letter][at] if letter in others else NO_CLASS)
        if ghost:
            classes.append(f"{letter}_{ghost}")
    return classes


def _doubled(batches: Iterator[Batch], tree: SpeciesTree, model: Model) -> Iterator[Batch]:
    """With the rules of the whole-genome duplications, and each parent's rules leading to them.

    A branch's own rules and the receivers still name the class that comes after.
    """
    rounds, template = Counter(model.wgd), wgd.template(model)
    firsts = [first_classes(tree, letter) for letter in model.letters]
    doubled = {names[node]: node for names in firsts for node in rounds}
    entries: dict[Class, str] = {name: wgd.before(name, rounds[u]) for name, u in doubled.items()}
    for number, rules, unions in batches:
        changed = []
        for rule in rules:
            for left in range(rounds[doubled[rule.name]] if rule.name in doubled else 0, 0, -1):
                after = wgd.before(rule.name, left - 1)
                changed.append(Rule(wgd.before(rule.name, left), template, rule.nodes[:1], [after]))
            if len(rule.nodes) > 2:
                classes = [
                    entries.get(used, used) if name.endswith(KINDS["two_children"]) else used
                    for name, used in zip(rule.template.classes, rule.classes, strict=True)
                ]
                rule = rule._replace(classes=classes)
            changed.append(rule)
        yield Batch(number, changed, unions)


def _uses_all_it_is_given(model: Model) -> bool:
    """Whether each rule names its children, and all or none their receivers. Then none is idle."""
    if model.has_ghost or model.letters[1:]:
        return False
    return all(
        template.names.issuperset(template.children)
        and (RECEIVER in template.names) == (with_receivers and bool(model.received))
        for (_, with_receivers), (template,) in model.templates.items()
    )


def _reached(found: list[Batch], starts: Sequence[str]) -> Iterator[Batch]:
    """Without the rules that the starts never reach."""
    uses: dict[str, Sequence[Class]] = {}
    for _, rules, unions in found:
        uses.update(unions)
        for name, template, _, classes in rules:
            given = zip(template.classes, classes, strict=True)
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
        kept = [rule for rule in rules if rule.name in reached]
        yield Batch(number, kept, {name: unions[name] for name in unions if name in reached})
