"""A history as a flat list of events."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from cfgcount import Error
from species_to_spec.trees import newick
from species_to_spec.trees.ranking import with_order
from species_to_spec.trees.reshape import polytomies, without_single_children
from species_to_spec.trees.tree import SpeciesTree, from_clade

if TYPE_CHECKING:
    from cfgcount import Grammar, Term

GENE, SPECIATION, DUPLICATION, TRANSFER, LOSS = (
    "gene",
    "speciation",
    "duplication",
    "transfer",
    "loss",
)
CHILDREN = {
    GENE: 0,
    SPECIATION: 2,
    DUPLICATION: 2,
    TRANSFER: 2,
    LOSS: 0,
}  # of the events that we know
SCORED = (DUPLICATION, LOSS, TRANSFER)
NO_HISTORY = "a history is one tree of events in preorder, each written event(child, …), and no gene has children"


class Event(NamedTuple):
    """A node of a history. `parent` is an index into the history's events, and −1 for the first."""

    name: str
    species: str
    parent: int
    slice: int | None = None  # where the model tags it
    survives: bool = False  # whether it is an atom: a gene that counts in the size


def species_tree_of(grammar: Grammar) -> SpeciesTree:
    """The tree that `to_spec` left in the spec. Its branch lengths, if it has any, are differences of ranks."""
    if "species_tree" not in grammar.meta:
        raise Error("this spec is not a model of gene histories: it has no meta species_tree")
    try:
        root = without_single_children(newick.read(grammar.meta["species_tree"]))[0]
    except Error as error:
        raise Error(f"meta species_tree is not a Newick tree: {error.message}") from None
    tree = from_clade(root)
    if polytomies(root) or len(set(tree.names)) < len(tree.names):
        raise Error("meta species_tree must be binary, with a name of its own for each species")
    if None in tree._lengths:
        return tree
    depths = [0] * len(tree.names)
    for node in range(1, len(depths)):
        depths[node] = depths[tree.parents[node]] + max(1, int(tree._lengths[node] or 0))
    return with_order(
        tree, sorted((u for u in range(len(depths)) if tree.children[u]), key=depths.__getitem__)
    )


def event_of(terminal: Term, tree: SpeciesTree, parent: int) -> Event:
    tags = terminal.tags
    if tags.get("species") not in tree.numbers:
        raise Error(
            f"this spec is not a model of gene histories: {terminal.label} has no tag for a species of its tree"
        )
    number = tags.get("slice", "")
    valid = number.isdecimal() and len(number) < 9 and 1 <= int(number) <= len(tree.species)
    return Event(
        terminal.label,
        tags["species"],
        parent,
        int(number) if valid else None,
        terminal.kind == "atom",
    )


def events_of(term: Term, tree: SpeciesTree) -> list[Event]:
    """In preorder. What is in a product, sequence or set belongs to the event around it."""
    events: list[Event] = []
    stack = [(term, -1)]
    while stack:
        node, parent = stack.pop()
        if node.kind in ("atom", "mark", "literal"):
            events.append(event_of(node, tree, parent))
            parent = len(events) - 1
        stack += [(child, parent) for child in reversed(node.children)]
    return events


def children_of(events: tuple[Event, ...]) -> tuple[tuple[int, ...], ...]:
    """Checks that the events are one tree, in preorder."""
    children: list[list[int]] = [[] for _ in events]
    path = [-1]
    for index, event in enumerate(events):
        while path and path[-1] != event.parent:
            path.pop()
        if not path or (index and (event.parent < 0 or events[event.parent].survives)):
            raise Error(NO_HISTORY)
        if index:
            children[event.parent].append(index)
        path.append(index)
    if not events or any(
        CHILDREN.get(e.name) and not below for e, below in zip(events, children, strict=True)
    ):
        raise Error(NO_HISTORY)
    return tuple(map(tuple, children))
