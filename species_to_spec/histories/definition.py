"""What a history is, checked event by event. It shares nothing with the model files."""

from __future__ import annotations

from collections.abc import Sequence

from cfgcount import Error
from species_to_spec.histories.events import (
    CHILDREN,
    DUPLICATION,
    GENE,
    LOSS,
    SPECIATION,
    TRANSFER,
    Event,
)
from species_to_spec.trees.tree import SpeciesTree


def check(
    tree: SpeciesTree,
    events: Sequence[Event],
    children: Sequence[Sequence[int]],
    transfers: bool,
    always_loss: bool,
    anywhere: bool,
) -> None:
    """Raises an Error that names the first event that breaks the definition."""
    if events[0].name == LOSS or not (anywhere or tree.numbers[events[0].species] == 0):
        raise Error(f"a history begins with a gene{'' if anywhere else ' in the root'}")
    for index, event in enumerate(events):
        below = [events[child] for child in children[index]]
        fault = _shape_fault(tree, event, below, transfers, always_loss) or _time_fault(
            tree, event, below
        )
        if fault:
            raise Error(f"event {index}, {event.name} in {event.species}: {fault}")


def _shape_fault(
    tree: SpeciesTree, event: Event, below: list[Event], transfers: bool, always_loss: bool
) -> str:
    here, places = (
        tree.numbers[event.species],
        tuple(tree.numbers[child.species] for child in below),
    )
    losses = sum(child.name == LOSS for child in below)
    if event.name not in CHILDREN or (event.name == TRANSFER and not transfers):
        return "the model has no such event"
    if len(below) != CHILDREN[event.name]:
        return f"it must have {CHILDREN[event.name]} children"
    if event.survives != (event.name == GENE) or (event.name == GENE and tree.children[here]):
        return "only genes survive, and only in leaves"
    if event.name == SPECIATION and places != tree.children[here]:
        return "its children must lie in the two child species, in order"
    if event.name == SPECIATION and (losses > 1 or (always_loss and not losses)):
        return f"it cannot have {losses} losses"
    if event.name != SPECIATION and losses:
        return "only a speciation can have a loss"
    if event.name == DUPLICATION and places != (here, here):
        return "both children must stay in its species"
    if event.name == TRANSFER and (
        places[0] != here or tree.holds(*places) or tree.holds(*places[::-1])
    ):
        return "the first child must stay, and the second go to an incomparable species"
    return ""


def _time_fault(tree: SpeciesTree, event: Event, below: list[Event]) -> str:
    if not tree.ranks or event.name not in (DUPLICATION, TRANSFER):
        return "" if event.slice is None else "it cannot have a slice"
    if event.slice is None:
        return "it needs a slice"
    for child in below:
        branch = tree.numbers[child.species]
        if (
            not (tree.ranks[tree.parents[branch]] if branch else 0)
            < event.slice
            <= tree.ranks[branch]
        ):
            return f"{child.species} is not alive in slice {event.slice}"
        if child.slice is not None and child.slice < event.slice:
            return "a child lies in an earlier slice"
    return ""
