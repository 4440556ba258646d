"""Gene families in a species tree.

A tree and a model give the spec of all gene histories, and its objects are read back as histories.
Every call is safe from threads, and raises `cfgcount.Error` for bad input.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from species_to_spec.models.expand import to_spec
from species_to_spec.models.graph import events_graph
from species_to_spec.trees.read import read_tree
from species_to_spec.trees.tree import SpeciesTree

__all__ = [
    "Event",
    "History",
    "SpeciesTree",
    "events_graph",
    "profiles",
    "read_tree",
    "reconcile",
    "to_spec",
]

if TYPE_CHECKING:
    from species_to_spec.families.genetrees.api import reconcile
    from species_to_spec.families.profiles.api import profiles
    from species_to_spec.histories.events import Event
    from species_to_spec.histories.history import History
else:
    # Start-up is most of the time of `cfgcount species`, which needs none of this.
    _HOMES = {
        "Event": "histories.events",
        "History": "histories.history",
        "profiles": "families.profiles.api",
        "reconcile": "families.genetrees.api",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'species_to_spec' has no attribute {name!r}")
        return getattr(import_module(f"species_to_spec.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
