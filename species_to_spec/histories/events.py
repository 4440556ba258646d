"""A history as a flat list of events.

In a ranked tree an event may lie in the *ghost*, the lineage of extinct and unsampled species. Its
`species` is then `ghost_of(tree)`, which is no node. The fuller models add these shapes:

    transfer[u](loss[u], v)       a gene moves, and leaves no copy
    escape[u](u or loss[u], ghost)
    divergence[ghost](ghost, ghost)
    transfer[ghost](ghost, v)     a copy comes back
    transfer[ghost](v)            the gene itself comes back: one child
    wgd[u](u or loss[u], u or loss[u])    at the very top of u's branch, with no slice
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import count
from typing import TYPE_CHECKING, NamedTuple

from cfgcount import Error
from species_to_spec.trees import newick
from species_to_spec.trees.branches import ghost_of
from species_to_spec.trees.ranking import with_order
from species_to_spec.trees.reshape import polytomies, without_single_children
from species_to_spec.trees.tree import SpeciesTree, from_clade, lengths_of

if TYPE_CHECKING:
    from cfgcount import Grammar, Term

GENE = "gene"
SPECIATION = "speciation"
DUPLICATION = "duplication"
TRANSFER = "transfer"
LOSS = "loss"
ESCAPE = "escape"
DIVERGENCE = "divergence"
WGD = "wgd"
# How many children the basic events have. Tables give each other event a column of its own.
CHILDREN = {GENE: 0, SPECIATION: 2, DUPLICATION: 2, TRANSFER: 2, LOSS: 0}
SCORED = (DUPLICATION, LOSS, TRANSFER)
NO_HISTORY = (
    "a history is one tree of events in preorder, each written event(child, …), "
    "and no gene has children"
)


class Event(NamedTuple):
    """A node of a history. `parent` is an index into its events, and −1 for the first."""

    name: str
    species: str
    parent: int
    slice: int | None = None  # where the model tags it
    survives: bool = False  # whether it is an atom: a gene that counts in the size


def has_place(tree: SpeciesTree, event: Event) -> bool:
    """Whether it lies on a branch, or in the ghost, where no gene survives or meets a node."""
    if event.species in tree.numbers:
        return True
    ends_branch = event.survives or event.name == SPECIATION
    return bool(tree.ranks) and event.species == ghost_of(tree) and not ends_branch


def species_tree_of(grammar: Grammar) -> SpeciesTree:
    """The tree that `to_spec` left in the spec. Raises an Error if there is none."""
    newick_text = grammar.meta.get("species_tree")
    if newick_text is None:
        raise Error("this spec is not a model of gene histories: it has no meta species_tree")
    return _tree_of_meta(newick_text)


@lru_cache(maxsize=16)  # Each history of a grammar asks again, and few grammars are used at once.
def _tree_of_meta(text: str) -> SpeciesTree:
    """Its branch lengths, if it has any, are differences of ranks."""
    try:
        root = without_single_children(newick.read(text))[0]
    except Error as error:
        raise Error(f"meta species_tree is not a Newick tree: {error.message}") from None
    tree = from_clade(root)
    if polytomies(root) or len(set(tree.names)) < len(tree.names):
        raise Error("meta species_tree must be binary, with a name of its own for each species")
    lengths = lengths_of(tree)
    if None in lengths:
        return tree
    depths = [0] * len(tree.names)
    for node in range(1, len(depths)):
        depths[node] = depths[tree.parents[node]] + max(1, int(lengths[node] or 0))
    inner = [node for node, children in enumerate(tree.children) if children]
    return with_order(tree, sorted(inner, key=depths.__getitem__))


def event_of(terminal: Term, tree: SpeciesTree, parent: int) -> Event:
    """The event that a terminal stands for. Raises an Error if it names no species of the tree."""
    tags = terminal.tags
    number = tags.get("slice", "")
    valid = number.isdecimal() and len(number) < 9 and 1 <= int(number) <= len(tree.species)
    event = Event(
        terminal.label,
        tags.get("species", ""),
        parent,
        int(number) if valid else None,
        terminal.kind == "atom",
    )
    if not has_place(tree, event):
        fault = f"{terminal.label} has no tag for a species of its tree"
        raise Error(f"this spec is not a model of gene histories: {fault}")
    return event


def events_of(term: Term, tree: SpeciesTree) -> list[Event]:
    """In preorder. What is in a product, sequence or set belongs to the event around it."""
    return [event_of(terminal, tree, parent) for terminal, parent in terminals_of(term)]


def terminals_of(term: Term) -> Iterator[tuple[Term, int]]:
    """The terminals in preorder, each with the index of the one around it."""
    index = count()
    stack = [(term, -1)]
    while stack:
        node, parent = stack.pop()
        if node.kind in ("atom", "mark", "literal"):
            yield node, parent
            parent = next(index)
        stack += [(child, parent) for child in reversed(node.children)]


def gene_names(events: Sequence[Event], given: Sequence[str] | None) -> dict[int, str]:
    """From the index of each surviving gene to its name: as given, or species_1, species_2…."""
    if given is not None:
        genes = [index for index, event in enumerate(events) if event.survives]
        return dict(zip(genes, given, strict=True))
    seen: Counter[str] = Counter()
    names = {}
    for index, event in enumerate(events):
        if event.survives:
            seen[event.species] += 1
            names[index] = f"{event.species}_{seen[event.species]}"
    return names


def children_of(events: tuple[Event, ...]) -> tuple[tuple[int, ...], ...]:
    """The children of each event. Raises an Error unless they are one tree, in preorder."""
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
