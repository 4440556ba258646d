"""The user's gene trees and maps → families that know the species of each gene."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple
from warnings import warn

from cfgcount import Error, Grammar
from species_to_spec.families.genetrees import jane, shapes
from species_to_spec.families.genetrees.files import read_gene_trees
from species_to_spec.families.genetrees.maps import GeneMap, read_maps
from species_to_spec.families.genetrees.naming import NameRule, choose_rule
from species_to_spec.families.genetrees.shapes import GeneTree
from species_to_spec.families.running import Families
from species_to_spec.families.study import Study
from species_to_spec.trees.read import TreeFile

_THREE_AT_TOP = "taken as unrooted: three children at the top"
_MARKED_UNROOTED = "marked as unrooted, but taken as rooted at its top; see --unrooted"
_LOSSES_DROPPED = "the leaves that stand for losses are dropped"


class TreeFamily(NamedTuple):
    """A Family: a gene tree, and the species of its genes unless the tree has a fault."""

    tree: GeneTree
    species: Sequence[str]
    unrooted: bool
    note: str

    @property
    def name(self) -> str:
        """That of its file, with its place in it."""
        return self.tree.name

    @property
    def size(self) -> int | None:
        """The number of genes, or None if the tree could not be read."""
        return self.tree.shape.count(shapes.LEAF) or None

    @property
    def gene_names(self) -> list[str]:
        """From left to right, which is how the backend numbers leaves."""
        return self.tree.genes

    def condition(self, study: Study, grammar: Grammar) -> Any:
        """Its reconciliations. Raises an Error for a fault, or past a limit."""
        if self.tree.fault:
            raise Error(self.tree.fault)
        if not study.atoms.keys() >= set(self.species):
            return None
        atoms = shapes.nested(self.tree.shape, map(study.atoms.__getitem__, self.species))
        return grammar.given_tree(atoms, costs=study.costs, unrooted=self.unrooted)


def read_families(
    species: Sequence[str],
    species_file: TreeFile | None,
    sources: Sequence[str],
    maps: Sequence[str] | Mapping[str, str],
    unrooted: bool,
) -> Families:
    """With no `sources`, the species' file must be Jane's. Raises an Error if nothing can run."""
    finder: GeneMap | NameRule | None = None
    if sources:
        other_files = [*([species_file.name] if species_file else []), *_paths(maps)]
        trees = read_gene_trees(sources, other_files)
    elif species_file and (trees := jane.parasite_trees(species_file)):
        finder = None if maps else jane.distribution(species_file, species)
    else:
        exception = "only Jane's NEXUS, with its PARASITE block, stands alone"
        raise Error(f"give files or folders of gene trees after the species tree; {exception}")
    finder = finder or _finder(trees, species, maps)
    genes = sum(tree.shape.count(shapes.LEAF) for tree in trees)
    return Families((_family(tree, finder, unrooted) for tree in trees), len(trees), genes)


def _paths(maps: Sequence[str] | Mapping[str, str]) -> Sequence[str]:
    return () if isinstance(maps, Mapping) else maps


def _finder(
    trees: Sequence[GeneTree], species: Sequence[str], maps: Sequence[str] | Mapping[str, str]
) -> GeneMap | NameRule:
    if isinstance(maps, Mapping):
        return GeneMap(maps.items(), species, "the map")
    if maps:
        return read_maps(maps, {gene for tree in trees for gene in tree.genes}, species)
    rule = choose_rule(trees, species)
    examples = ((gene, rule.find(gene)) for tree in trees for gene in tree.genes)
    for gene, name in examples:
        if name:
            said = f"the species is at the {rule.where} of each gene's name: {gene} is of {name}"
            warn(said, stacklevel=4)
            break
    return rule


def _family(tree: GeneTree, finder: GeneMap | NameRule, unrooted: bool) -> TreeFamily:
    try:
        species = finder.species_of(tree)
    except Error as error:
        return TreeFamily(tree._replace(fault=error.message), (), unrooted, "")
    notes = [_LOSSES_DROPPED] if tree.losses_dropped else []
    if not unrooted and tree.children_at_top == 3:
        unrooted = True
        notes.append(_THREE_AT_TOP)
    elif not unrooted and tree.marked_unrooted and len(species) > 2:
        notes.append(_MARKED_UNROOTED)
    return TreeFamily(tree, species, unrooted, "; ".join(notes))
