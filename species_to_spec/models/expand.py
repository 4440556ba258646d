"""Species tree + model → a Spec, or straight to the text of that Spec."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import cfgcount
from cfgcount import Expr
from species_to_spec import arguments
from species_to_spec.dates import dates_meta
from species_to_spec.models.model import Model, load_model
from species_to_spec.models.receivers import Class
from species_to_spec.models.rules import lineages, rules_of, tops
from species_to_spec.models.template import RECEIVER, SEPARATOR
from species_to_spec.models.wgd import with_wgd
from species_to_spec.trees.branches import Branch, ghost_of
from species_to_spec.trees.ranking import ranked
from species_to_spec.trees.tree import SpeciesTree

_ONE_LINE = 72  # As in the text of any Spec, a longer union gets a line for each alternative.
_ORIGIN = "Origin"  # the start, where a history may begin on any branch


class Tracers(NamedTuple):
    """The names of two more marks, which tell where a gene begins and where a transfer puts one.

    They are wrapped around classes, as in arrival[v](H_v), and so change no count.
    """

    origin: str
    arrival: str


def tracers_for(model: Model) -> Tracers:
    """Names that the model does not use."""
    taken = model.atoms | model.marks
    longest = max(map(len, taken), default=0)
    return Tracers(*(name.ljust(longest + 1, "_") for name in Tracers._fields))


def to_spec(
    tree: SpeciesTree,
    model: str | os.PathLike[str],
    *,
    origin: str = "root",
    wgd: str | Iterable[Branch] = (),
    dated: bool = False,
) -> cfgcount.Spec:
    """The spec of all histories in the tree. `model` is a built-in name or a YAML file.

    A history begins at the `root`, or with the origin `anywhere` at the top of any branch. With
    `dated`, in a ranked model on a dated tree, gene trees are written with branch lengths.
    `wgd` lists the branches that have a whole-genome duplication, each by the name of its node or
    by a pair of species whose last common ancestor that is. Raises an Error for an unknown branch,
    for a fault in the model's file, or if a ranked model cannot rank the tree.
    """
    arguments.of_type(tree, SpeciesTree, "the tree is what read_tree returns")
    loaded = with_wgd(load_model(model), tree, wgd)
    return expand(tree, loaded, anywhere=arguments.is_anywhere(origin), dated=dated)


def expand(
    tree: SpeciesTree,
    model: Model,
    *,
    anywhere: bool = False,
    tracers: Tracers | None = None,
    dated: bool = False,
) -> cfgcount.Spec:
    """`to_spec`, for a model that is loaded."""

    @cache
    def expr(used: Class) -> Expr:
        return Expr("symbol", used)  # It is a name, since nothing is lumped here.

    @cache
    def received(used: Class) -> Expr:
        if tracers and used in species_of:
            return Expr.symbol(tracers.arrival, species_of[used])(expr(used))
        return expr(used)

    tree = ranked_as_needed(tree, model)
    starts = _starts(tree, model, anywhere)
    batches = rules_of(tree, model, starts)
    names = lineages(tree)
    species_of: dict[Class, str] = {}
    bodies: dict[str, Expr] = {}
    lists: dict[str, Expr] = {}
    if tracers:
        held = list(batches)
        batches = iter(held)
        for batch in held:
            species_of |= {rule.name: names[rule.nodes[0]] for rule in batch.rules}
        origins = [Expr.symbol(tracers.origin, species_of[top])(expr(top)) for top in starts]
        bodies[_ORIGIN] = Expr.union(origins)
        model = replace(model, marks=model.marks | dict.fromkeys(tracers, ("species",)))
    elif anywhere:
        bodies[_ORIGIN] = Expr.union(map(expr, starts))
    for number, rules, unions in batches:
        for name, template, nodes, given in rules:
            classes = list(map(expr, given))
            for at, placeholder in enumerate(template.classes if tracers else ()):
                if placeholder.endswith(RECEIVER):
                    classes[at] = received(given[at])
            tags = [*[names[node] for node in nodes], str(number)]
            bodies[name] = template.fill(classes, tags)
        for name, parts in unions.items():
            lists[name] = Expr("union", None, tuple(map(received, parts)))
    return _spec(tree, model, bodies | lists, dated)


def spec_text(
    tree: SpeciesTree,
    model: Model,
    anywhere: bool = False,
    dated: bool = False,
    lumped: bool = False,
) -> Iterator[str]:
    """The text of `expand(tree, model)` in pieces, many times faster and in far less memory.

    `lumped` makes a ranked spec about a third as long. It keeps every count, but not the species
    in the tags. Where the origin or a whole-genome duplication tells the branches apart, it has no
    effect.
    """
    lumped = lumped and not anywhere and not model.wgd
    tree = ranked_as_needed(tree, model)
    yield str(_spec(tree, model, {"H": 0}, dated)).removesuffix("H = 0\n")
    starts = _starts(tree, model, anywhere)
    if anywhere:
        yield _rule_text(_ORIGIN, SEPARATOR.join(starts))
    tags = list(map(_tag_text, lineages(tree)))
    last_pieces = []  # The unions follow the rules of all slices.
    for number, rules, unions in rules_of(tree, model, starts, lumped):
        lines = []
        for name, template, nodes, classes in rules:
            own_tags = [tags[node] for node in nodes]
            body = template.pattern.format(*classes, *own_tags, number)
            lines.append(_rule_text(name, body))
        yield "".join(lines)
        lines = [_rule_text(name, SEPARATOR.join(map(str, own))) for name, own in unions.items()]
        last_pieces.append("".join(lines))
    yield from last_pieces


def _starts(tree: SpeciesTree, model: Model, anywhere: bool) -> list[str]:
    return tops(tree, model)[: None if anywhere else 1]


def ranked_as_needed(tree: SpeciesTree, model: Model) -> SpeciesTree:
    """The tree with a ranking if the model is ranked, and else without."""
    return ranked(tree) if model.ranked else replace(tree, ranks=None)


def _spec(
    tree: SpeciesTree, model: Model, rules: Mapping[str, Expr | int], dated: bool
) -> cfgcount.Spec:
    if model.ranked:
        legend = "H_u_i is what can become of a gene on the branch above u in slice i."
    else:
        legend = "H_u is what can become of a gene in species u."
    title = f"Histories of a gene family in {len(tree.species)} species, model {model.name}."
    comment = [title, model.description, legend]
    if model.has_ghost:
        comment.append(f"The lineage {ghost_of(tree)} stands for extinct and unsampled species.")
    if model.wgd:
        comment.append("The Wgd rules are whole-genome duplications, at the top of their branches.")
    if model.received and len(tree.species) > 2:
        comment.append("The Outside rules list the receivers of a transfer.")
    wgd = {"wgd": " ".join(_tag_text(tree.names[node]) for node in model.wgd)} if model.wgd else {}
    return cfgcount.Spec(
        rules,
        atoms=model.atoms,
        marks=model.marks,
        meta={"model": model.name, "species_tree": str(tree), **wgd, **dates_meta(tree, dated)},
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
