"""A model, and some branches of a tree → the model with a whole-genome duplication on each.

At the top of such a branch, before anything else happens on it, a gene becomes

    wgd(H, H) + wgd(H, loss) + wgd(loss, H)
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable
from dataclasses import replace

from cfgcount import Error, Expr
from species_to_spec.models.model import Model
from species_to_spec.models.template import Template
from species_to_spec.trees.branches import Branch, branches_named
from species_to_spec.trees.tree import SpeciesTree

PREFIX = "Wgd"  # of the names of its rules
_WGD, _LOSS = "wgd", "loss"
_TAGS = {"species": "self", "slice": "slice"}  # from a key that we can fill in to its placeholder


def with_wgd(model: Model, tree: SpeciesTree, branches: str | Iterable[Branch]) -> Model:
    """For this tree only. A branch that is named twice has two, one after the other.

    Raises an Error for an unknown branch, or if the model has another use for wgd or loss.
    """
    nodes = branches_named(tree, branches)
    if not nodes:
        return model
    marks = dict(model.marks)
    for name in (_LOSS, _WGD):
        if name in model.atoms or not set(marks.setdefault(name, ("species",))) <= set(_TAGS):
            need = f"a whole-genome duplication needs the mark {name}[species]"
            raise Error(f"{need}, and the model {model.name} declares {name} otherwise")
    digest = hashlib.sha256(json.dumps([model.digest, nodes]).encode()).hexdigest()
    return replace(model, marks=marks, digest=digest, wgd=nodes)


def template(model: Model) -> Template:
    """The rule of one duplication, for a model of `with_wgd`. `self` is the class after it."""
    wgd, loss = (
        Expr.symbol(name, *map(_TAGS.__getitem__, model.marks[name])) for name in (_WGD, _LOSS)
    )
    kept = Expr.symbol("self")
    return Template(Expr.union([wgd(kept, kept), wgd(kept, loss), wgd(loss, kept)]), (), ["self"])


def before(name: str, rounds: int) -> str:
    """The class of a gene that meets so many duplications, and then is of the class `name`."""
    return f"{PREFIX}{rounds}_{name}" if rounds else name
