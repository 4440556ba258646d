"""From a species tree and a model to the spec of all gene histories, and back to histories.

Every call is safe from threads, and raises `cfgcount.Error` for bad input.
"""

from species_to_spec.histories.events import Event
from species_to_spec.histories.history import History
from species_to_spec.models.expand import to_spec
from species_to_spec.models.graph import events_graph
from species_to_spec.trees.read import read_tree
from species_to_spec.trees.tree import SpeciesTree

__all__ = ["Event", "History", "SpeciesTree", "events_graph", "read_tree", "to_spec"]
