"""A gene history in its species tree."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from cfgcount import Error
from species_to_spec.histories import definition, growing, timing
from species_to_spec.histories.events import Event, children_of, events_of, species_tree_of
from species_to_spec.trees.newick import quoted, write
from species_to_spec.trees.ranking import ranked
from species_to_spec.trees.tree import SpeciesTree

if TYPE_CHECKING:
    from cfgcount import Grammar, Term

_trees: WeakKeyDictionary[Grammar, SpeciesTree] = WeakKeyDictionary()


class History:
    """Immutable. `events` is in preorder, and `children[i]` lists the children of event i."""

    def __init__(self, tree: SpeciesTree, events: Iterable[Event]) -> None:
        self.tree = tree
        self.events = tuple(events)
        self.children = children_of(self.events)
        for event in self.events:
            if event.species not in tree.numbers:
                raise Error(f"{event.species} is not in the species tree")

    @staticmethod
    def from_term(term: Term, grammar: Grammar) -> History:
        """From an object of a grammar that `to_spec` made."""
        if grammar not in _trees:
            _trees[grammar] = species_tree_of(grammar)
        return History(_trees[grammar], events_of(term, _trees[grammar]))

    @staticmethod
    def grow(tree: SpeciesTree, shape: Sequence[int], species: Sequence[str]) -> History:
        """The rDT-SL history of this shape whose genes, from left to right, lie in these species.

        A shape is a binary tree in preorder: the slice of each split, and 0 for each leaf.
        """
        tree = ranked(tree)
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
        """The rDT-SL bijection: the same shape and genes in another ranked tree with as many species.

        Species are matched by name if both trees have the same ones, and else from left to right.
        """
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
        """Whether speciations and events can get times at which every transfer has both of its branches."""
        return timing.in_order(timing.precedence(self.tree, self.events)) is not None

    def check(self, *, transfers: bool = True, always_loss: bool = False) -> None:
        """Raises an Error unless this is a history by the definition; a ranked one, if its tree is ranked."""
        definition.check(self.tree, self.events, self.children, transfers, always_loss)

    @cached_property
    def _gene_names(self) -> dict[int, str]:
        seen: Counter[str] = Counter()
        names = {}
        for index, event in enumerate(self.events):
            if event.survives:
                seen[event.species] += 1
                names[index] = f"{event.species}_{seen[event.species]}"
        return names

    def gene_tree(self) -> str:
        """Newick, with the losses pruned. The genes of a species are named species_1, species_2…."""
        kept: dict[
            int, int
        ] = {}  # from an event with survivors to the lowest one that has them all
        children: list[Sequence[int]] = [()] * len(self.events)
        for index in reversed(range(len(self.events))):
            below = children[index] = [
                kept[child] for child in self.children[index] if child in kept
            ]
            if below or self.events[index].survives:
                kept[index] = below[0] if len(below) == 1 else index
        if not kept:
            return ";"
        return write(
            kept[0],
            children,
            lambda index: "" if children[index] else quoted(self._gene_names[index]),
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, History) and (self.events, self.tree) == (other.events, other.tree)

    def __hash__(self) -> int:
        return hash(self.events)

    def __repr__(self) -> str:
        return f"<History of {len(self.genes)} genes in {len(self.tree.species)} species>"
