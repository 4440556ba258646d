"""`reconcile`, as Python calls it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping

from species_to_spec import arguments
from species_to_spec.families.genetrees.family import read_families
from species_to_spec.families.genetrees.supports import Support, supports_of
from species_to_spec.families.results import Result, Results
from species_to_spec.families.study import make_study
from species_to_spec.models.model import load_model
from species_to_spec.models.wgd import with_wgd
from species_to_spec.trees.branches import Branch
from species_to_spec.trees.read import tree_and_file
from species_to_spec.trees.tree import SpeciesTree

Path = str | os.PathLike[str]


class Reconciled(Result):
    """The Result of a gene tree."""

    def supports(self) -> list[Support]:
        """The rows of `--supports`: `node`, `event`, `species`, `receiver`, `share`, `genes`."""
        if not self.count:
            return []
        found = self._family.condition(self._study, self._study.traced)
        return list(supports_of(self._study, self._family, found))


def reconcile(
    species: SpeciesTree | Path,
    genes: Path | Iterable[Path] = (),
    *,
    model: Path = "uDLT",
    costs: Mapping[str, object] | None = None,
    all: bool = False,
    weights: Mapping[str, object] | None = None,
    origin: str = "anywhere",
    wgd: str | Iterable[Branch] = (),
    map: Path | Iterable[Path] | Mapping[str, str] | None = None,
    unrooted: bool = False,
    threads: int = 1,
    scheduler: str | None = None,
) -> Results[Reconciled]:
    """The reconciliations of each gene tree, as `cfgcount reconcile` finds them.

    `species` is a SpeciesTree, or what `read_tree` takes. `genes` is a file, a folder or a Newick
    string, or a list of them. `map` is a file, a list of files, or a mapping from genes to species.
    The rest are the options of the command.

    Returns a sequence with a result for each family, and with `branches()` over all of them. A bad
    family is `failed`, with the cause in its `note`. Raises an Error for a fault that all share.
    """
    loaded = load_model(model)
    tree, file = (species, None) if isinstance(species, SpeciesTree) else tree_and_file(species)
    sources = _paths(genes, "the gene trees are a path or a text, or a list of them")
    maps: list[str] | dict[str, str]
    if isinstance(map, Mapping):
        arguments.names([*map, *map.values()], "the map is from names of genes to those of species")
        maps = dict(map)
    else:
        maps = _paths(() if map is None else map, "the map is a path or a mapping")
    study = make_study(tree, with_wgd(loaded, tree, wgd), origin, costs, bool(all), weights)
    families = read_families(tree.species, file, sources, maps, bool(unrooted))
    return Results(Reconciled, study, families, threads, scheduler)


def _paths(given: Path | Iterable[Path], expected: str) -> list[str]:
    paths = [given] if isinstance(given, str | os.PathLike) else arguments.items(given, expected)
    return [arguments.path_text(path, expected) for path in paths]
