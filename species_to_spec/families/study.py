"""A species tree, a model, costs and weights → the grammars on which all families are conditioned.

The plain grammar is that of `to_spec`. The traced one has two more marks, so that the backend's
means and supports also tell where genes begin and where transfers arrive.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import cfgcount
from cfgcount import Error, Expr, Grammar, Term
from species_to_spec import arguments
from species_to_spec.histories.events import CHILDREN, DUPLICATION, GENE, LOSS, TRANSFER
from species_to_spec.models.expand import Tracers, expand, ranked_as_needed, tracers_for
from species_to_spec.models.model import Model
from species_to_spec.trees.tree import SpeciesTree

DEFAULT_COSTS = {DUPLICATION: 2, TRANSFER: 3, LOSS: 1}  # those of RANGER-DTL and ecceTERA
_PATTERN = re.compile(r'(\w+)\s*(\[(?:"(?:[^"\\]|\\.)*"|[^]"])*\])?')  # a name, and its tags


class Place(NamedTuple):
    """What a terminal stands for. `branch` is None if it has no species, or lies in the ghost."""

    event: str
    branch: int | None
    species: str


@dataclass(frozen=True)
class Study:
    """What all families of a run share. It pickles without its grammars."""

    tree: SpeciesTree
    model: Model
    anywhere: bool
    costs: dict[str, object]
    weights: dict[str, object]
    of_trees: bool = True  # or else of profiles

    def __reduce__(self) -> tuple[Any, ...]:
        return Study, tuple(getattr(self, field.name) for field in fields(self))

    @cached_property
    def tracers(self) -> Tracers:
        """The names of the marks that only the traced grammar has."""
        return tracers_for(self.model)

    @cached_property
    def plain(self) -> Grammar:
        """The grammar of the histories."""
        return self._compiled(None)

    @cached_property
    def traced(self) -> Grammar:
        """The same histories, with the tracers."""
        return self._compiled(self.tracers)

    def _compiled(self, tracers: Tracers | None) -> Grammar:
        spec = expand(self.tree, self.model, anywhere=self.anywhere, tracers=tracers)
        grammar = cfgcount.compile(spec, threads=1)  # Families are what runs side by side.
        return grammar.weighted(self.weights) if self.weights else grammar

    @cached_property
    def places(self) -> dict[str, Place]:
        """From the text of each terminal of either grammar to what it stands for."""
        places = {
            str(Expr.symbol(tracer, name)): Place(tracer, branch, name)
            for tracer in self.tracers
            for branch, name in enumerate(self.tree.names)
        }
        for terminal in self.plain.terminals:
            species = terminal.tags.get("species", "")
            places[str(terminal)] = Place(terminal.label, self.tree.numbers.get(species), species)
        return places

    @cached_property
    def own_marks(self) -> list[str]:
        """The marks that are the user's own."""
        return [name for name in self.model.marks if name not in CHILDREN]

    @cached_property
    def gene_atom(self) -> str:
        """The name of the atom that an observed gene is. Raises an Error if there is none."""
        atoms = self.model.atoms
        name = next(iter(atoms)) if len(atoms) == 1 else GENE
        if atoms.get(name, ())[:1] != ("species",):
            fault = f"the model {self.model.name} does not say which species a gene is of"
            raise Error(f"{fault}; it needs the line atom gene[species]")
        return name

    @cached_property
    def atoms(self) -> dict[str, str]:
        """From each species in which the model can have a gene to the pattern of that gene."""
        genes: defaultdict[str, list[Term]] = defaultdict(list)
        for terminal in self.plain.terminals:
            if terminal.kind == "atom" and terminal.label == self.gene_atom:
                genes[terminal.tags["species"]].append(terminal)
        if not genes:
            raise Error(f"the model {self.model.name} has no {self.gene_atom} in any species")
        return {species: str(Expr.symbol(self.gene_atom, species)) for species in genes}

    def prepare(self, grammar: Grammar) -> None:
        """Has the backend prepare its rules. Raises an Error for a bad cost: no family's fault."""
        gene = next(iter(self.atoms.values()))
        if self.of_trees:
            grammar.given_tree(gene, costs=self.costs)
        else:
            grammar.given_atoms({gene: 1}, costs=self.costs)


def make_study(
    tree: SpeciesTree,
    model: Model,
    origin: str,
    costs: Mapping[str, object] | None,
    all_histories: bool,
    weights: Mapping[str, object] | None,
    of_trees: bool = True,
) -> Study:
    """From the user's options, with the default costs filled in. Raises an Error for a bad one."""
    given = _settings(costs, "costs")
    if all_histories and given:
        raise Error("--all takes in every history, whatever it costs, so it goes with no --cost")
    named = {name for key in given for name, tags in _PATTERN.findall(key) if not tags}
    defaults: dict[str, object] = {
        name: cost
        for name, cost in DEFAULT_COSTS.items()
        if name in model.marks and name not in named and not all_histories
    }
    study = Study(
        ranked_as_needed(tree, model),
        model,
        arguments.is_anywhere(origin),
        defaults | given,
        _settings(weights, "weights"),
        of_trees,
    )
    study.prepare(study.plain)
    return study


def _settings(settings: Mapping[str, object] | None, what: str) -> dict[str, object]:
    expected = f'the {what} are a mapping from names to numbers, such as {{"loss": 0.5}}'
    if settings is None:
        return {}
    if not isinstance(settings, Mapping):
        arguments.refuse(settings, expected)
    arguments.names(settings, expected)
    return dict(settings)
