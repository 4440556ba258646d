"""Species tree + model → Spec."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from cfgcount import Error, Expr, Spec
from species_to_spec.models import receivers
from species_to_spec.models.model import KINDS, Model, load_model
from species_to_spec.trees.ranking import ranked, slices
from species_to_spec.trees.tree import SpeciesTree

_KIND_BY_CHILDREN = {len(children): kind for kind, children in KINDS.items()}


def to_spec(tree: SpeciesTree, model: str | os.PathLike[str]) -> Spec:
    """The spec of all histories in the tree. `model` is a built-in name or a YAML file."""
    if not isinstance(tree, SpeciesTree):
        raise Error(f"to_spec takes what read_tree returns, not a {type(tree).__name__}")
    return expand(tree, load_model(model))


def expand(tree: SpeciesTree, model: Model, *, lumped: bool = False) -> Spec:
    """With `lumped`, one class stands for all the branches of a slice that will not split again.

    That makes a ranked spec about a third as long. It keeps every count, but not the species in the tags.
    """
    tree = ranked(tree) if model.ranked else replace(tree, ranks=None)
    expansion = _Expansion(tree, model)
    if model.ranked:
        expansion.over_slices(lumped)
    else:
        expansion.over_nodes()
    where = "H_u_i is what can become of a gene on the branch above u in slice i." if model.ranked else (
        "H_u is what can become of a gene in species u."
    )  # fmt: skip
    comment = [
        f"Histories of a gene family in {len(tree.species)} species, model {model.name}.",
        model.description,
        where,
    ]
    if expansion.unions:
        comment.append("The Outside rules list the receivers of a transfer.")
    return Spec(
        expansion.rules | expansion.unions,
        atoms=model.atoms,
        marks=model.marks,
        meta={"model": model.name, "species_tree": str(tree)},
        comment="\n".join(filter(None, comment)),
    )


def _identifiers(names: Sequence[str]) -> list[str]:
    """Each name as a part of a rule's name, all distinct. A name that is fit as it is never changes."""
    taken = set(names)
    last: dict[str, int] = {}
    identifiers = []
    for name in names:
        candidate = plain = re.sub(r"\W+", "_", name)
        while plain != name and candidate in taken:
            last[plain] = last.get(plain, 1) + 1
            candidate = f"{plain}_{last[plain]}"
        taken.add(candidate)
        identifiers.append(candidate)
    return identifiers


class _Expansion:
    def __init__(self, tree: SpeciesTree, model: Model) -> None:
        self.tree, self.model = tree, model
        self.identifiers = _identifiers(tree.names)
        self.rules: dict[str, Expr] = {}
        self.unions: dict[str, Expr] = {}

    def over_nodes(self) -> None:
        classes = [Expr("symbol", f"H_{name}") for name in self.identifiers]
        others: list[Expr | None] = [None] * len(classes)
        if self.model.has_receivers:
            others = receivers.incomparable(self.tree, classes, self.identifiers, self.unions)
        for node, children in enumerate(self.tree.children):
            self._add(
                node, classes[node], {child: classes[child] for child in children}, others[node], 0
            )

    def over_slices(self, lumped: bool) -> None:
        tree = self.tree
        assert tree.ranks
        lump = next(u for u, children in enumerate(tree.children) if not children)
        stand_in = [
            lump if lumped and not children else u for u, children in enumerate(tree.children)
        ]
        for number, alive in enumerate(slices(tree), 1):
            copies = Counter(stand_in[branch] for branch in alive)
            names = [f"{self.identifiers[branch]}_{number}" for branch in copies]
            classes = [Expr("symbol", f"H_{name}") for name in names]
            others: list[Expr | None] = [None] * len(classes)
            if self.model.has_receivers:
                others = receivers.others_in_slice(
                    number, classes, list(copies.values()), names, self.unions
                )
            for branch, own, receiver in zip(copies, classes, others, strict=True):
                following = tree.children[branch] if tree.ranks[branch] == number else (branch,)
                children = {
                    u: Expr("symbol", f"H_{self.identifiers[stand_in[u]]}_{number + 1}")
                    for u in following
                }
                self._add(branch, own, children, receiver, number)

    def _add(
        self, node: int, own: Expr, children: dict[int, Expr], receiver: Expr | None, slice: int
    ) -> None:
        kind, names = _KIND_BY_CHILDREN[len(children)], self.tree.names
        classes, tags = {"self": own}, {"self": names[node], "slice": str(slice)}
        for placeholder, child in zip(KINDS[kind], children, strict=True):
            classes[placeholder], tags[placeholder] = children[child], names[child]
        if receiver is not None:
            classes["receiver"] = receiver
        self.rules[own.value] = self.model.templates[kind].fill(classes, tags)
