"""What the orders of all kinds of node have in common: their objects, their bounds, their costs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from gmpy2 import mpz

from cfgcount.ir.program import Group
from cfgcount.ir.system import Number

# A multiplication and an addition, in a loop of Python: a fixed part, and Karatsuba's on 64-bit
# words. Both are rough, since they only tell seconds from days.
_STEP_SECONDS = 1e-7
_WORD_SECONDS = 2e-9
_NUMBER_BYTES = 64  # of an mpz apart from its digits, with its place in a list


class Part(NamedTuple):
    """An object of a node, known by its index among those of its size.

    `labels` are those of its atoms in ascending order, or none in an unlabelled spec. The index
    depends only on how they compare. Parts of one unlabelled node sort by size, then by index.
    """

    node: int
    size: int
    rank: Number
    labels: tuple[int, ...] = ()


class Cost(NamedTuple):
    """What the order of a set or cycle needs, to take one object apart or put it together."""

    memory: float
    rank_seconds: float
    unrank_seconds: float


class GroupOrder(Protocol):
    """The order of one set or cycle. Making one is cheap: its tables wait for their first use."""

    def cost(self, n: int) -> Cost:
        """For an object of size n, with the tables."""

    def items(self, whole: Part) -> list[Part]:
        """As they are printed, except that unlabelled ones of one size go by index."""

    def rank(self, items: Sequence[Part]) -> Number:
        """The inverse of `items`, which takes a set in any order and a cycle in any rotation."""


def sizes_of(counts: Sequence[Number]) -> list[int]:
    """The sizes that have objects."""
    return [size for size, count in enumerate(counts) if count]


def bits_of(counts: Sequence[Number]) -> int:
    """Of the largest count."""
    return int(mpz(max(counts)).bit_length())


def binding_max(group: Group, least_size: int, n: int) -> int | None:
    """The group's max, or None if no object up to size n could pass it anyway."""
    if group.high is None or (least_size and group.high >= n // least_size):
        return None
    return group.high


def seconds(steps: float, bits: int) -> float:
    """Of so many multiplications, whose results have at most so many bits."""
    return float(steps * (_STEP_SECONDS + _WORD_SECONDS * (bits / 128) ** 1.585))


def memory(numbers: float, bits: int) -> float:
    """The bytes of a table whose numbers grow evenly to so many bits."""
    return numbers * (_NUMBER_BYTES + bits / 16)
