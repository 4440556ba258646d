"""`profiles`, as Python calls it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping

from cfgcount import Error
from species_to_spec import arguments
from species_to_spec.families.profiles.family import read_profiles
from species_to_spec.families.profiles.sheets import Row, Sheet
from species_to_spec.families.results import Result, Results
from species_to_spec.families.study import make_study
from species_to_spec.models.model import load_model
from species_to_spec.models.wgd import with_wgd
from species_to_spec.trees.branches import Branch
from species_to_spec.trees.read import read_tree
from species_to_spec.trees.tree import SpeciesTree

Path = str | os.PathLike[str]
_TABLE = 'the table is a path, or a mapping such as {"globin": {"human": 2, "chimp": 1}}'


def profiles(
    species: SpeciesTree | Path,
    table: Path | Mapping[str, Mapping[str, int]],
    *,
    family: str | Iterable[str] | None = None,
    model: Path = "uDL",
    costs: Mapping[str, object] | None = None,
    all: bool = False,
    weights: Mapping[str, object] | None = None,
    origin: str = "anywhere",
    wgd: str | Iterable[Branch] = (),
    threads: int = 1,
    scheduler: str | None = None,
) -> Results[Result]:
    """The histories with each family's genes per species, as `cfgcount profiles` finds them.

    `species` is a SpeciesTree, or what `read_tree` takes. `table` is a file, or a mapping from each
    family's name to its number of genes in every species. `family` is the name of the only family
    to take, or a list of them. The rest are the options of the command.

    Returns a sequence with a result for each family, and with `branches()` over all of them. A bad
    family is `failed`, with the cause in its `note`. Raises an Error for a fault that all share.
    """
    loaded = load_model(model)
    tree = species if isinstance(species, SpeciesTree) else read_tree(species)
    source = _sheet(table) if isinstance(table, Mapping) else arguments.path_text(table, _TABLE)
    wanted = None
    if family is not None:
        given = [family] if isinstance(family, str) else family
        wanted = arguments.names(given, "the family is a name as text, or a list of them")
    loaded = with_wgd(loaded, tree, wgd)
    study = make_study(tree, loaded, origin, costs, bool(all), weights, of_trees=False)
    return Results(Result, study, read_profiles(study, source, wanted), threads, scheduler)


def _sheet(table: Mapping[str, Mapping[str, int]]) -> Sheet:
    """As a file would have it, so that the same rules hold. The n-th family is on line n."""
    if not table:
        raise Error("the table has no family")
    for genes in table.values():
        if not isinstance(genes, Mapping):
            arguments.refuse(genes, _TABLE)
    species = list(dict.fromkeys(name for genes in table.values() for name in genes))
    rows = [
        Row(line, [str(name), *(str(genes.get(own, "")) for own in species)])
        for line, (name, genes) in enumerate(table.items(), 1)
    ]
    return Sheet("<table>", Row(0, ["Family ID", *map(str, species)]), rows)
