"""What Python hands to the kernel. binding.c reads each field by its name, and kernel.h says what
it holds. The callers in this package size every buffer."""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from typing import NamedTuple, Protocol


class Equations(Protocol):
    @property
    def nodes(self) -> array[int]: ...
    @property
    def terms(self) -> array[int]: ...
    @property
    def block_ends(self) -> array[int]: ...
    @property
    def reaches(self) -> array[int]: ...
    @property
    def rows(self) -> array[int]: ...
    @property
    def n(self) -> int: ...


class BoundsJob(NamedTuple):
    equations: Equations
    avx2: bool
    coefficients: array[float]
    slack: float
    mantissas: array[float]
    exponents: array[float]
    control: array[int]


class ModularJob(NamedTuple):
    equations: Equations
    avx2: bool
    primes: array[float]
    digits: bytes
    digit_ends: array[int]
    root: int
    first: int
    long_from: int
    factorial: bool
    residues: array[float]
    control: array[int]


class CombineJob(NamedTuple):
    residues: array[float]
    primes: array[float]
    scales: array[float]
    basis: bytes
    out: bytearray


class Phrases(NamedTuple):
    text: bytes
    offsets: array[int]


class Walkable(NamedTuple):
    """The grammar that a sampler walks."""

    nodes: array[int]
    options: array[int]
    digits: bytes
    start: int
    labelled: bool
    unsorted: bool  # whether a trace holds sets or cycles whose items are yet to be put in order
    derivations: Phrases  # the text by which items are ordered; empty if there are no items
    atoms: array[int]  # in each phrase; likewise


class ExactSize(NamedTuple):
    grammar: Walkable
    weights: array[float]
    mantissas: array[float]
    exponents: array[float]
    rows: array[int]
    n: int
    doubt: float
    option_boundaries: array[int]
    split_boundaries: array[int]
    reach: int


class SizeWindow(NamedTuple):
    grammar: Walkable
    odds: array[int]
    low: int
    high: int
    budget: int


class Draws(NamedTuple):
    phrases: Phrases
    key: bytes
    first: int
    end: int
    limit: int  # on bytes
    control: array[int]


class ChartJob(NamedTuple):
    rules: array[int]
    rule_ends: array[int]
    costs: array[float]
    start: int
    splits: array[int]
    split_ends: array[int]
    leaves: array[int]
    atoms: array[int]
    atom_ends: array[int]
    limit: int  # on the bytes of the forest
    control: array[int]


class PowersJob(NamedTuple):
    tables: array[int]
    sums: array[int]
    costs: array[float]
    degrees: array[int]
    starts: bytes
    edges: bytes
    offsets: array[int]
    limit: int  # on the bytes of the forest
    control: array[int]


class PackedForest(NamedTuple):
    cells: Sequence[int]  # Both are buffers of 32-bit integers.
    edges: Sequence[int]
    levels: int
    weight_of: array[int]


class ForestJob(NamedTuple):
    forest: PackedForest
    weights: array[float]
    slack: float
    totals: array[float]
    control: array[int]


class OutsideJob(NamedTuple):
    inside: ForestJob
    held: array[int]
    held_ends: array[int]
    uses: array[float]
    flows: array[float]


class ForestModularJob(NamedTuple):
    forest: PackedForest
    avx2: bool
    primes: array[float]
    digits: bytes
    digit_ends: array[int]
    residues: array[float]
    control: array[int]
