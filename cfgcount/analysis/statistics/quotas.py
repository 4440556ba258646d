"""Patterns with their numbers, as in `loss=3` → the simplest demand on tokens that is the same."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import permutations
from typing import NamedTuple

from cfgcount import limits
from cfgcount.compiler.weights import selected
from cfgcount.errors import Error
from cfgcount.ir.program import Program

MAX_NUMBER = 2**53  # Floats hold every whole number up to here.


class Quota(NamedTuple):
    """An object must hold exactly `number` of these tokens."""

    tokens: frozenset[int]
    number: int


class Demand(NamedTuple):
    """No forbidden token, and each quota. `atoms`, if known, share out all atoms of one size.

    The size implies any one of `atoms`, given the others.
    """

    forbidden: frozenset[int]
    others: tuple[Quota, ...]
    atoms: tuple[Quota, ...] = ()

    @property
    def quotas(self) -> list[Quota]:
        """Those that the size does not imply. Small numbers are the cheapest to count."""
        return [*sorted(self.atoms, key=lambda quota: quota.number)[:-1], *self.others]


def parsed(program: Program, exactly: Mapping[str, int]) -> dict[str, Quota]:
    """By pattern, sorted, so that samples do not depend on the order in which they are given.

    Raises an Error for an unknown terminal, or a number that is not whole.
    """
    found = {}
    for pattern, value in sorted(exactly.items()):
        number = limits.whole(value, f"the number of {pattern}")
        if number > MAX_NUMBER:
            raise Error(f"the number of {pattern} is past the limit of 2^53")
        found[pattern] = Quota(selected(program, pattern), number)
    return found


def simplified(quotas: Iterable[Quota], forbidden: frozenset[int]) -> Demand | None:
    """No quota is 0 or lies within another. None if the quotas contradict each other."""
    left = list(quotas)
    while True:
        forbidden = forbidden.union(*(tokens for tokens, number in left if not number))
        left = [Quota(tokens - forbidden, number) for tokens, number in left if number]
        if any(number < 0 or not tokens for tokens, number in left):
            return None
        nested = _nested(left)
        if nested is None:
            return Demand(forbidden, tuple(left))
        inner, outer = left[nested[0]], left[nested[1]]
        left[nested[1]] = Quota(outer.tokens - inner.tokens, outer.number - inner.number)


def _nested(quotas: Sequence[Quota]) -> tuple[int, int] | None:
    pairs = permutations(range(len(quotas)), 2)
    return next(((i, j) for i, j in pairs if quotas[i].tokens <= quotas[j].tokens), None)


def at_size(demand: Demand | None, atoms: frozenset[int], n: int) -> Demand | None:
    """The demand with its `atoms`: those that no quota takes make up the rest of the size."""
    while demand is not None:
        rest = Quota(atoms - demand.forbidden, n)
        shares, others = [], []
        for quota in demand.others:
            if quota.tokens <= rest.tokens:
                shares.append(quota)
                rest = Quota(rest.tokens - quota.tokens, rest.number - quota.number)
            else:
                others.append(quota)
        if rest.tokens and rest.number > 0:
            return Demand(demand.forbidden, tuple(others), (*shares, rest))
        if not rest.tokens and not rest.number:
            return Demand(demand.forbidden, tuple(others), tuple(shares))
        demand = simplified([*demand.others, rest], demand.forbidden)
    return None
