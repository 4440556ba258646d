"""Sets of characters, each kept as the code points at which membership changes.

So a to z is {97, 123}, a set of any width is small, and `^` joins two sets that do not meet.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise

from cfgcount.spec.expr import SURROGATES, Expr, with_children

Characters = frozenset[int]

END = 0x110000  # one past the last code point
NOTHING: Characters = frozenset()
UNICODE: Characters = frozenset({0, SURROGATES.start, SURROGATES.stop, END})
_REMEMBERED = 4096  # An automaton asks about the same few sets at state after state.


def span(first: int, last: int) -> Characters:
    """The code points from `first` to `last`."""
    return frozenset({first, last + 1})


def single(character: str) -> Characters:
    """The set of this one."""
    return span(ord(character), ord(character))


def spans(characters: Characters) -> list[tuple[int, int]]:
    """The first and the last code point of each run, in order."""
    borders = sorted(characters)
    return [(first, end - 1) for first, end in zip(borders[::2], borders[1::2], strict=True)]


@lru_cache(_REMEMBERED)
def blocks(sets: frozenset[Characters]) -> list[tuple[Characters, frozenset[Characters]]]:
    """The coarsest blocks that no set cuts, in order, each with the sets that hold it."""
    changes = defaultdict(list)
    for characters in sets:
        for border in characters:
            changes[border].append(characters)
    found: dict[frozenset[Characters], list[int]] = defaultdict(list)
    holders: frozenset[Characters] = frozenset()
    for first, end in pairwise(sorted(changes)):
        holders = holders.symmetric_difference(changes[first])
        if holders:
            found[holders] += first, end
    return [(frozenset(borders), holders) for holders, borders in found.items()]


def union(sets: Iterable[Characters]) -> Characters:
    """The characters that are in any of them."""
    joined = NOTHING
    for block, _ in blocks(frozenset(sets)):
        joined = joined ^ block if joined else block
    return joined


def common(one: Characters, other: Characters) -> Characters:
    """The characters that are in both."""
    both = frozenset({one, other})
    return next((block for block, holders in blocks(both) if holders == both), NOTHING)


def without(one: Characters, other: Characters) -> Characters:
    """The characters of the first that are not in the second."""
    return one ^ common(one, other)


def expression(characters: Characters) -> Expr:
    """A union of literals and ranges. The set must hold no surrogate."""
    return Expr.union(
        Expr.literal(chr(first)) if first == last else Expr("range", (first, last))
        for first, last in spans(characters)
    )


def narrowed(whole: Expr, alphabet: Characters) -> Expr:
    """The same, with only the literals and the parts of ranges that are in the alphabet."""

    def narrow(expr: Expr, children: list[Expr]) -> Expr:
        if expr.kind == "range":
            return expression(common(span(*expr.value), alphabet))
        if expr.kind == "literal" and without(union(map(single, expr.value)), alphabet):
            return Expr.union([])
        return with_children(expr, children)

    return whole.fold(narrow)
