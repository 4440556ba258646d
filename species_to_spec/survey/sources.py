"""The trees of a plan. They are made one at a time, so that a plan of any length takes the same memory."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

from species_to_spec.trees import generate
from species_to_spec.trees.raw import Clade
from species_to_spec.trees.read import TreeFile
from species_to_spec.trees.tree import SpeciesTree

MAX_ALL_SHAPES = 24  # species; 8,436,379 shapes
Named = tuple[
    str, int, Callable[[], SpeciesTree]
]  # a name, about how many species, and what makes the tree


def derived_seed(*parts: object) -> int:
    return int.from_bytes(hashlib.sha256(repr(parts).encode()).digest()[:8])


def all_shapes(k: int) -> Iterator[str]:
    """Each unordered shape once, as brackets around dots. The recursion is no deeper than k."""
    if k == 1:
        yield "."
    for small in range(1, k // 2 + 1):
        for at, left in enumerate(all_shapes(small)):
            for right in islice(all_shapes(k - small), at if 2 * small == k else 0, None):
                yield f"({left}{right})"


def _from_brackets(shape: str) -> SpeciesTree:
    path = [Clade()]
    for mark in shape:
        if mark == ")":
            path.pop()
            continue
        path[-1].children.append(Clade())
        if mark == "(":
            path.append(path[-1].children[-1])
    return generate.named(path[0].children[0], None)


@dataclass(frozen=True)
class Generated:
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
        for k in self.species:
            if self.shape == "all":
                for number, shape in enumerate(all_shapes(k), 1):
                    yield f"shape:{k}:{number}", k, partial(_from_brackets, shape)
                continue
            for number in range(1, self.count + 1):
                name = f"{self.shape}:{k}" + (f":{number}" if self.shape == "random" else "")
                yield name, k, partial(generate.generate, self.shape, k, derived_seed(seed, name))

    def identity(self) -> object:
        return self.shape, self.species, self.count


@dataclass(frozen=True)
class FromFile:
    name: str
    file: TreeFile
    skip: int
    outgroup: tuple[str, ...]
    resolve_polytomies: bool
    ranking: str | None

    def sizes(self) -> list[tuple[int, int]]:
        return [(1 + self.file.text.count(",") // len(self.file), len(self.file) - self.skip)]

    def trees(self, seed: int) -> Iterator[Named]:
        k = self.sizes()[0][0]
        for number in range(self.skip + 1, len(self.file) + 1):
            name = f"file:{self.name}:{number}"
            yield (
                name,
                k,
                partial(
                    self.file.tree,
                    number,
                    self.outgroup,
                    self.resolve_polytomies,
                    derived_seed(seed, name),
                ),
            )

    def identity(self) -> object:
        digest = hashlib.sha256(self.file.text.encode()).hexdigest()
        return self.name, digest, self.skip, self.outgroup, self.resolve_polytomies, self.ranking


Source = Generated | FromFile
