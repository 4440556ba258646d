"""A probabilistic grammar, in which every choice is independent, packed for kernel/boltzmann.c.

A node is defined only once an option that can be taken names it.
"""

from __future__ import annotations

from array import array
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import gmpy2

from cfgcount.ir.system import Number
from cfgcount.sampling.native import UNION
from cfgcount.sampling.productions import NO_NODE, NO_PHRASE

ODDS_BITS = 64
_CERTAIN = 2**ODDS_BITS - 1

Name = tuple[Callable[..., "Definition"], *tuple[Any, ...]]
"""Of a node: the function that defines it, and its arguments."""


class Option(NamedTuple):
    """Says `before`, then `repeats` copies of one left object with `between`, then the rest."""

    share: Number  # in proportion to its probability
    before: int = NO_PHRASE
    left: Name | None = None
    between: int = NO_PHRASE
    right: Name | None = None
    after: int = NO_PHRASE
    atoms: int = 0  # that it adds to the whole object, with the copies that are made further up
    repeats: int = 1


class Definition(NamedTuple):
    """A node. A constant also says a uniform number from 0 to `last`, which is in decimal."""

    options: Sequence[Option]
    last: bytes = b""


class Packed:
    """The arrays of `sampler` in kernel.h. The start is node 0, and no size exceeds `top`.

    Raises an ArithmeticError if the shares of a node are past the range of mpfr.
    """

    def __init__(self, start: Name, top: int) -> None:
        self.nodes, self.options, self.odds = array("i"), array("i"), array("Q")
        self.digits = bytearray()
        self._top = top
        self._names = [start]
        self._numbers: dict[Name, int] = {start: 0}
        for define, *arguments in self._names:  # It grows as it is read.
            self._add(define(*arguments))

    def _add(self, node: Definition) -> None:
        first = len(self.odds)
        for option, odds in zip(node.options, _odds(node.options), strict=True):
            left = self._number(option.left if odds else None)
            right = self._number(option.right if odds else None)
            atoms = min(option.atoms, self._top + 1)
            body = (option.before, left, option.between, right, option.after)
            self.options.extend((0, atoms, 0, *body, option.repeats))  # no weight, and no table
            self.odds.append(odds)
        self.nodes.extend((UNION, 0, first, len(self.odds), len(self.digits), len(node.last), 0))
        self.digits += node.last

    def _number(self, name: Name | None) -> int:
        if name is None:
            return NO_NODE
        number = self._numbers.setdefault(name, len(self._names))
        if number == len(self._names):
            self._names.append(name)
        return number


def _odds(options: Sequence[Option]) -> list[int]:
    """For each option, its probability given that no earlier one is taken, in units of 2^−64."""
    shares = [option.share for option in options]
    remaining = list(accumulate(reversed(shares)))[::-1]
    if not gmpy2.is_finite(sum(shares)):
        raise OverflowError
    odds = [0] * len(shares)
    for at, share in enumerate(shares):
        odds[at] = min(int(share / remaining[at] * 2**ODDS_BITS), _CERTAIN) if share else 0
        if odds[at] == _CERTAIN:
            return odds
    raise ZeroDivisionError  # All shares have underflowed.
