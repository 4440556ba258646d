"""From a species tree and a model of evolution to the spec of all gene histories."""

from species_to_spec.models.expand import to_spec
from species_to_spec.trees.read import read_tree
from species_to_spec.trees.tree import SpeciesTree

__all__ = ["SpeciesTree", "read_tree", "to_spec"]
