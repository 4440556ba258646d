"""What a history is, checked event by event. It shares nothing with the model files."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from cfgcount import Error
from species_to_spec.histories.events import (
    DIVERGENCE,
    DUPLICATION,
    ESCAPE,
    GENE,
    LOSS,
    SPECIATION,
    TRANSFER,
    WGD,
    Event,
)
from species_to_spec.trees.tree import SpeciesTree

_IN_A_SLICE = (DUPLICATION, TRANSFER, ESCAPE, DIVERGENCE)


class Allowed(NamedTuple):
    """Which definition. `wgd` has a node once for each whole-genome duplication above it."""

    transfers: bool
    always_loss: bool
    anywhere: bool
    transfer_loss: bool
    ghost: bool
    wgd: tuple[int, ...]

    def on_a_branch(self, name: str) -> bool:
        """Whether an event of this name may lie on a branch of the tree."""
        optional = {TRANSFER: self.transfers, ESCAPE: self.ghost, WGD: bool(self.wgd)}
        return optional.get(name, name in (GENE, SPECIATION, DUPLICATION, LOSS))


def check(
    tree: SpeciesTree, events: Sequence[Event], children: Sequence[Sequence[int]], allowed: Allowed
) -> None:
    """Raises an Error that names the first event that breaks the definition."""
    origin = tree.numbers.get(events[0].species)
    if events[0].name == LOSS or origin is None or (origin and not allowed.anywhere):
        where = "on a branch" if allowed.anywhere else "in the root"
        raise Error(f"a history begins with a gene {where}")
    due = _wgds_due(tree, events, allowed)
    moves = [_leaves_no_copy(events, index, below) for index, below in enumerate(children)]
    for index, event in enumerate(events):
        below = [events[child] for child in children[index]]
        shape_fault = _shape_fault if event.species in tree.numbers else _ghost_fault
        fault = shape_fault(tree, event, below, allowed) or _time_fault(tree, event, below)
        if not fault and event.name != LOSS and (event.name == WGD) != (due[index] > 0):
            fault = f"{'a' if due[index] > 0 else 'no'} whole-genome duplication is due here"
        if not fault and moves[index] and moves[children[index][-1]]:
            fault = "its gene moves twice in a row" if below[-1].slice == event.slice else ""
        if fault:
            raise Error(f"event {index}, {event.name} in {event.species}: {fault}")


def _wgds_due(tree: SpeciesTree, events: Sequence[Event], allowed: Allowed) -> list[int]:
    """For each event, how many whole-genome duplications its gene must meet before all else."""
    due: list[int] = []
    for event in events:
        before = events[event.parent].name if due else SPECIATION
        if before == SPECIATION:
            due.append(allowed.wgd.count(tree.numbers.get(event.species)))
        else:
            due.append(due[event.parent] - 1 if before == WGD else 0)
    return due


def _leaves_no_copy(events: Sequence[Event], index: int, below: Sequence[int]) -> bool:
    if events[index].name not in (TRANSFER, ESCAPE) or not below:
        return False
    return len(below) == 1 or events[below[0]].name == LOSS


def _shape_fault(tree: SpeciesTree, event: Event, below: list[Event], allowed: Allowed) -> str:
    here = tree.numbers[event.species]
    places = tuple(tree.numbers.get(child.species) for child in below)  # None is the ghost.
    losses = sum(child.name == LOSS for child in below)
    if not allowed.on_a_branch(event.name):
        return "the model has no such event"
    if len(below) != (arity := 0 if event.name in (GENE, LOSS) else 2):
        return f"it must have {arity} children"
    if event.survives != (event.name == GENE) or (event.name == GENE and tree.children[here]):
        return "only genes survive, and only in leaves"
    if event.name == SPECIATION and places != tree.children[here]:
        return "its children must lie in the two child species, in order"
    if losses > 1 or (event.name == SPECIATION and allowed.always_loss and not losses):
        return f"it cannot have {losses} losses"
    if losses and event.name not in (SPECIATION, WGD):
        if not allowed.transfer_loss:
            return "only a speciation can have a loss"
        if event.name == DUPLICATION or below[0].name != LOSS:
            return "only the copy that a gene leaves behind can be lost"
    if event.name in (DUPLICATION, WGD) and places != (here, here):
        return "both children must stay in its species"
    if event.name == ESCAPE and places != (here, None):
        return "the first child must stay, and the second go to the ghost"
    if event.name == TRANSFER:
        stays, goes = places
        if stays != here or goes is None or tree.holds(here, goes) or tree.holds(goes, here):
            return "the first child must stay, and the second go to an incomparable species"
    return ""


def _ghost_fault(tree: SpeciesTree, event: Event, below: list[Event], allowed: Allowed) -> str:
    on_branches = [child.species in tree.numbers for child in below]
    if not allowed.ghost:
        return "the model has no ghost"
    if event.name != DIVERGENCE and not (event.name == TRANSFER and allowed.transfers):
        return "the ghost has no such event"
    if any(child.name == LOSS for child in below):
        return "it cannot have a loss"
    if event.name == DIVERGENCE and on_branches != [False, False]:
        return "it must have two children in the ghost"
    if event.name == TRANSFER and on_branches not in ([False, True], [True]):
        return "its last child must lie on a branch, and at most one other in the ghost"
    return ""


def _time_fault(tree: SpeciesTree, event: Event, below: list[Event]) -> str:
    if not tree.ranks or event.name not in _IN_A_SLICE:
        return "" if event.slice is None else "it cannot have a slice"
    if event.slice is None:
        return "it needs a slice"
    for child in below:
        branch = tree.numbers.get(child.species)
        born = tree.ranks[tree.parents[branch]] if branch else 0
        ends = len(tree.species) if branch is None else tree.ranks[branch]
        if not born < event.slice <= ends:
            return f"{child.species} is not alive in slice {event.slice}"
        if child.slice is not None and child.slice < event.slice:
            return "a child lies in an earlier slice"
    return ""
