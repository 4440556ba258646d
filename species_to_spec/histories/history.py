"""A gene history in its species tree."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property

import cfgcount
from cfgcount import Error
from species_to_spec import arguments
from species_to_spec.histories import definition, growing, timing
from species_to_spec.histories.events import (
    Event,
    children_of,
    events_of,
    gene_names,
    has_place,
    species_tree_of,
)
from species_to_spec.trees.branches import Branch, branches_named
from species_to_spec.trees.newick import quoted, write
from species_to_spec.trees.ranking import ranked
from species_to_spec.trees.tree import SpeciesTree

_TREE = "the tree is what read_tree returns"
_EVENTS = "the events are a list of Events"


class History:
    """Immutable. `events` is in preorder, and `children[i]` lists the children of event i.

    `names` is None, or the names of the surviving genes from left to right. Raises an Error unless
    the events are one tree, and lie in species of `tree` or, if it is ranked, in its ghost.
    """

    names: tuple[str, ...] | None = None  # The pickles of the first release lack it.

    def __init__(
        self, tree: SpeciesTree, events: Iterable[Event], names: Iterable[str] | None = None
    ) -> None:
        self.tree = arguments.of_type(tree, SpeciesTree, _TREE)
        self.events = tuple(map(_checked, arguments.items(events, _EVENTS)))
        self.children = children_of(self.events)
        for event in self.events:
            if not has_place(tree, event):
                raise Error(f"{event.species} is not in the species tree")
        if names is not None:
            self.names = tuple(arguments.names(names, "the names of the genes are a list of texts"))
            if len(self.names) != len(self.genes):
                raise Error(f"there are {len(self.names)} names for {len(self.genes)} genes")

    @staticmethod
    def from_term(term: cfgcount.Term, grammar: cfgcount.Grammar) -> History:
        """The history that an object of a grammar of `to_spec` is. Raises an Error for another."""
        arguments.of_type(term, cfgcount.Term, "from_term takes a Term first")
        arguments.of_type(grammar, cfgcount.Grammar, "from_term takes the Grammar of the term")
        tree = species_tree_of(grammar)
        return History(tree, events_of(term, tree))

    @staticmethod
    def grow(tree: SpeciesTree, shape: Sequence[int], species: Sequence[str]) -> History:
        """The rDT-SL history of this shape whose genes, from left to right, lie in these species.

        A shape is a binary tree in preorder: the slice of each split, and 0 for each leaf. Raises
        an Error if it is not, or if the species do not match its leaves.
        """
        tree = ranked(arguments.of_type(tree, SpeciesTree, _TREE))
        steps = arguments.items(shape, "a shape is a list of whole numbers")
        shape = [arguments.whole(step, "each step of a shape") for step in steps]
        # A string is a sequence of names of one letter.
        species = list(species) if isinstance(species, str) else species
        species = arguments.names(species, "the species are a list of names")
        return History(tree, growing.grow(tree, shape, species))

    @property
    def genes(self) -> tuple[str, ...]:
        """The species of the surviving genes, from left to right."""
        return tuple(event.species for event in self.events if event.survives)

    @property
    def shape(self) -> tuple[int, ...]:
        """Of an rDT-SL history: see `grow`."""
        if not self.tree.ranks:
            raise Error("only a history of the ranked model rDT-SL has a shape")
        self.check(always_loss=True)
        return tuple(event.slice or 0 for event in self.events if event.slice or event.survives)

    def transplant(self, tree: SpeciesTree) -> History:
        """The rDT-SL bijection: the same shape and genes in another tree of as many species.

        Species are matched by name if both trees have the same ones, and else from left to right.
        """
        arguments.of_type(tree, SpeciesTree, _TREE)
        if len(tree.species) != len(self.tree.species):
            raise Error(f"the trees have {len(self.tree.species)} and {len(tree.species)} species")
        partners = (
            self.tree.species if set(tree.species) == set(self.tree.species) else tree.species
        )
        matched = dict(zip(self.tree.species, partners, strict=True))
        return History.grow(tree, self.shape, [matched[species] for species in self.genes])

    @cached_property
    def time_consistent(self) -> bool:
        """Whether no event lies in a species strictly above that of one of its ancestors."""
        return timing.time_consistent(self.tree, self.events)

    @cached_property
    def datable(self) -> bool:
        """Whether the events can get times at which every transfer has both of its branches."""
        return timing.in_order(timing.precedence(self.tree, self.events)) is not None

    def check(
        self,
        *,
        transfers: bool = True,
        always_loss: bool = False,
        origin: str = "root",
        transfer_loss: bool = False,
        ghost: bool = False,
        wgd: str | Iterable[Branch] = (),
    ) -> None:
        """Raises an Error unless this meets the definition; the ranked one, in a ranked tree.

        With the origin `anywhere`, it may begin on any branch. `transfer_loss` is for rDLT-TL, and
        `ghost` for rDLT-ghost. `wgd` lists the whole-genome duplications, as for `to_spec`.
        """
        if (transfer_loss or ghost) and not self.tree.ranks:
            raise Error("only a ranked model has transfers with loss, or a ghost")
        allowed = definition.Allowed(
            transfers=transfers,
            always_loss=always_loss,
            anywhere=arguments.is_anywhere(origin),
            transfer_loss=transfer_loss or ghost,
            ghost=ghost,
            wgd=branches_named(self.tree, wgd),
        )
        definition.check(self.tree, self.events, self.children, allowed)

    def gene_tree(self) -> str:
        """Newick, with the losses pruned. Without `names`, genes are species_1, species_2…."""
        # From an event with survivors to the lowest one that has them all.
        kept: dict[int, int] = {}
        children: list[Sequence[int]] = [()] * len(self.events)
        for index in reversed(range(len(self.events))):
            below = children[index] = [
                kept[child] for child in self.children[index] if child in kept
            ]
            if below or self.events[index].survives:
                kept[index] = below[0] if len(below) == 1 else index
        if not kept:
            return ";"
        names = gene_names(self.events, self.names)
        return write(
            kept[0],
            children,
            lambda index: "" if children[index] else quoted(names[index]),
        )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, History):
            return False
        return (self.events, self.tree, self.names) == (other.events, other.tree, other.names)

    def __hash__(self) -> int:
        return hash(self.events)

    def __repr__(self) -> str:
        return f"<History of {len(self.genes)} genes in {len(self.tree.species)} species>"


def _checked(event: Event) -> Event:
    """The event, with Python's own numbers."""
    name, species, parent, slice, survives = arguments.of_type(event, Event, _EVENTS)
    if not (isinstance(name, str) and isinstance(species, str)):
        raise Error(f"the name and the species of an event are strings, unlike those of {event}")
    if type(parent) is int and type(survives) is bool and (slice is None or type(slice) is int):
        return event
    parent = arguments.whole(parent, "the parent of an event")
    slice = None if slice is None else arguments.whole(slice, "the slice of an event")
    return Event(name, species, parent, slice, bool(survives))
