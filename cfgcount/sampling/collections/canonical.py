"""A raw trace → the one trace of its object. kernel/canonical.c is its twin.

A walk draws the items of a set in any order, and a cycle from any item on. Here they are put in
order: by size and then by the bytes of their derivations, or if labelled by their least labels.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

from cfgcount.formats.tokens import derivation
from cfgcount.rotations import least_rotation
from cfgcount.sampling.productions import (
    BEGIN_CYCLE,
    BEGIN_SET,
    COMMA,
    END_ITEM,
    END_ITEMS,
    Productions,
    Trace,
)

Key = tuple[int, bytes]


@dataclass
class _Open:
    """A set or a cycle. `ends` are where it begins in the trace, and where each item ends."""

    is_cycle: bool
    ends: list[int] = field(default_factory=list)


class Canonical:
    def __init__(self, productions: Productions) -> None:
        self._productions = productions

    @cached_property
    def derivations(self) -> list[bytes]:
        """The text of each phrase."""
        return self._productions.spelt(derivation)

    @cached_property
    def atoms(self) -> list[int]:
        """In each phrase."""
        return [sum(token.size for token in phrase) for phrase in self._productions.phrases]

    def key(self, item: Trace) -> Key:
        if self._productions.program.labelled:
            return -max(entry for entry in item if entry < 0), b""
        text = b"".join(map(self.derivations.__getitem__, item))
        return sum(map(self.atoms.__getitem__, item)), text

    def trace(self, raw: Trace, labels: Iterator[int] | None = None) -> Trace:
        """`labels` go to the atoms in the order of the raw trace."""
        trace: Trace = []
        opened: list[_Open] = []
        for phrase in raw:
            if phrase in (BEGIN_SET, BEGIN_CYCLE):
                opened.append(_Open(phrase == BEGIN_CYCLE, [len(trace)]))
            elif phrase == END_ITEM:
                opened[-1].ends.append(len(trace))
            elif phrase == END_ITEMS:
                self._put_in_order(opened.pop(), trace)
            else:
                trace.append(phrase)
                if labels:
                    trace += [-next(labels) for _ in range(self.atoms[phrase])]
        return trace

    def _put_in_order(self, collection: _Open, trace: Trace) -> None:
        ends = collection.ends
        if len(ends) <= 2:
            return
        items = [trace[first:end] for first, end in pairwise(ends)]
        if collection.is_cycle:
            start = least_rotation(list(map(self.key, items)))
            items = items[start:] + items[:start]
        else:
            items.sort(key=self.key)
        trace[ends[0] :] = joined(items)


def joined(items: list[Trace]) -> Trace:
    return [phrase for item in items for phrase in (COMMA, *item)][1:]
