"""The trees of a plan, made one at a time, so that a plan of any length takes the same memory."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

from species_to_spec.trees import generate
from species_to_spec.trees.read import TreeFile
from species_to_spec.trees.tree import SpeciesTree

MAX_ALL_SHAPES = 24  # species; 8,436,379 shapes
# A name, about how many species, and what makes the tree.
Named = tuple[str, int, Callable[[], SpeciesTree]]


def derived_seed(*parts: object) -> int:
    """A seed that depends on these parts alone."""
    return int.from_bytes(hashlib.sha256(repr(parts).encode()).digest()[:8])


def all_shapes(k: int) -> Iterator[str]:
    """Each unordered shape once, as brackets around Zs. The recursion is no deeper than k."""
    if k == 1:
        yield "Z"
    for small in range(1, k // 2 + 1):
        for at, left in enumerate(all_shapes(small)):
            for right in islice(all_shapes(k - small), at if 2 * small == k else 0, None):
                yield f"({left}{right})"


def _from_brackets(shape: str) -> SpeciesTree:
    return generate.named(generate.from_brackets(shape), None)


@dataclass(frozen=True)
class Generated:
    """Trees of one shape, or of all shapes, for each of some numbers of species."""

    shape: str
    species: tuple[int, ...]
    count: int

    def sizes(self) -> list[tuple[int, int]]:
        """Each number of species, with its number of trees."""
        return [
            (k, int(generate.shapes().count(k)) if self.shape == "all" else self.count)
            for k in self.species
        ]

    def trees(self, seed: int) -> Iterator[Named]:
        """Each tree, in the order of the table."""
        for k in self.species:
            if self.shape == "all":
                for number, shape in enumerate(all_shapes(k), 1):
                    yield f"shape:{k}:{number}", k, partial(_from_brackets, shape)
                continue
            for number in range(1, self.count + 1):
                name = f"{self.shape}:{k}" + (f":{number}" if self.shape == "random" else "")
                yield name, k, partial(generate.generate, self.shape, k, derived_seed(seed, name))

    def identity(self) -> object:
        """What decides the trees, for the plan's fingerprint."""
        return self.shape, self.species, self.count


@dataclass(frozen=True)
class FromFile:
    """The trees of a file, after the first `skip`."""

    name: str
    file: TreeFile
    skip: int
    outgroup: tuple[str, ...]
    resolve_polytomies: bool
    ranking: str | None
    keep: tuple[str, ...] = ()

    def sizes(self) -> list[tuple[int, int]]:
        """About how many species a tree has, with the number of trees."""
        species = len(self.keep) or 1 + self.file.text.count(",") // len(self.file)
        return [(species, len(self.file) - self.skip)]

    def trees(self, seed: int) -> Iterator[Named]:
        """Each tree, in the order of the file."""
        k = self.sizes()[0][0]
        for number in range(self.skip + 1, len(self.file) + 1):
            name = f"file:{self.name}:{number}"
            options = self.outgroup, self.resolve_polytomies, derived_seed(seed, name), self.keep
            yield name, k, partial(self.file.tree, number, *options)

    def identity(self) -> object:
        """What decides the trees, for the plan's fingerprint."""
        digest = hashlib.sha256(self.file.text.encode()).hexdigest()
        parts = self.name, digest, self.skip, self.outgroup, self.resolve_polytomies, self.ranking
        return (*parts, self.keep) if self.keep else parts  # The first release had no keep.


Source = Generated | FromFile
