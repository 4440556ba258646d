"""The classes of some nodes → the class of each one's receivers, and the unions that define them.

They take linear space. Over a binary hierarchy of the nodes, Outside(u) = Outside(parent) +
Below(sibling). Each class of a node, known by its letter, has unions of its own.
"""

from __future__ import annotations

from typing import NamedTuple

from species_to_spec.models.template import MAIN
from species_to_spec.trees.tree import SpeciesTree


class Copies(NamedTuple):
    """A class that stands for several nodes, so many times over."""

    times: int
    name: str

    def __str__(self) -> str:
        return f"({self.times} * {self.name})"


Class = str | Copies  # a rule, by its name
Unions = dict[str, tuple[Class, ...]]
NO_CLASS = ""


def _union(unions: Unions, name: str, first: Class, second: Class) -> Class:
    """The union gets a rule only if it has both parts."""
    if not first or not second:
        return first or second
    unions[name] = first, second
    return name


def _copies(times: int, name: str) -> Class:
    return Copies(times, name) if times > 1 else name if times else NO_CLASS


def _own(letter: str) -> str:
    """What sets the names of this letter's unions apart."""
    return "" if letter == MAIN else letter


def incomparable(tree: SpeciesTree, letter: str, names: list[str], unions: Unions) -> list[Class]:
    """For each node, all nodes that are neither above it nor below it. Adds to `unions`."""
    below = [f"{letter}_{name}" for name in names]
    for node in range(len(names) - 1, 0, -1):
        if tree.children[node]:
            left, right = tree.children[node]
            name = f"Below{_own(letter)}_{names[node]}"
            unions[name] = below[node], below[left], below[right]
            below[node] = name
    outside: list[Class] = [NO_CLASS] * len(names)
    for node, children in enumerate(tree.children):
        for child, sibling in zip(children, children[::-1], strict=True):
            name = f"Outside{_own(letter)}_{names[child]}"
            outside[child] = _union(unions, name, outside[node], below[sibling])
    return outside


def others_in_slice(
    number: int, letter: str, names: list[str], copies: list[int], unions: Unions, whole: bool
) -> list[Class]:
    """For each node of a slice, the others; and last, with `whole`, all nodes. Adds to `unions`.

    Class i stands for `copies[i]` nodes. The hierarchy halves the slice, so its depth is log k.
    """
    own = _own(letter)
    outside: list[Class] = [NO_CLASS] * len(names)
    known: dict[tuple[int, int], Class] = {
        (at, at + 1): _copies(copies[at], f"{letter}_{name}") for at, name in enumerate(names)
    }

    def span(low: int, high: int) -> str:
        return names[low] if high - low == 1 else f"slice{number}_{low + 1}to{high}"

    def within(low: int, high: int) -> Class:
        if (low, high) not in known:
            middle = (low + high) // 2
            halves = within(low, middle), within(middle, high)
            known[low, high] = _union(unions, f"Within{own}_{span(low, high)}", *halves)
        return known[low, high]

    pending: list[tuple[int, int, Class]] = [(0, len(names), NO_CLASS)]
    while pending:
        low, high, rest = pending.pop()
        if high - low > 1:
            middle = (low + high) // 2
            left = _union(unions, f"Outside{own}_{span(low, middle)}", rest, within(middle, high))
            right = _union(unions, f"Outside{own}_{span(middle, high)}", rest, within(low, middle))
            pending += (low, middle, left), (middle, high, right)
        elif copies[low] > 1:
            own_kind = _copies(copies[low] - 1, f"{letter}_{names[low]}")
            outside[low] = _union(unions, f"Others{own}_{names[low]}", rest, own_kind)
        else:
            outside[low] = rest
    return [*outside, within(0, len(names))] if whole else outside
