"""The kernel's sampler: its buffers, and the objects that it hands back."""

from __future__ import annotations

import copy
from array import array
from collections.abc import Callable
from itertools import accumulate
from typing import NamedTuple, TypeVar

from gmpy2 import mpq, mpz

from cfgcount import kernel, limits
from cfgcount.counting.bounds import SLACK, Bounds, wides
from cfgcount.ir.system import Dilate, Number, Point, Unpoint
from cfgcount.kernel.jobs import Draws, ExactSize, Phrases, Walkable
from cfgcount.kernel.workers import Control
from cfgcount.randomness import Randomness
from cfgcount.sampling.productions import END_OF_OBJECT, NO_NODE, Trace
from cfgcount.sampling.tablemap import Entries, TableMap
from cfgcount.sampling.walk import Walk

T = TypeVar("T")

DOUBT = 2.0**-50  # twice the error that one option adds to a choice; see kernel/sampler.c
UNION, _PAIR = range(2)  # kinds of node, as in kernel.h
_LINEAR: dict[type | None, int] = {None: UNION, Point: 2, Unpoint: 3, Dilate: 4}
_UNEVEN, _EVEN, _CHARACTERS = range(3)  # as in kernel.h
_TIGHT = 1 + mpq(1, 2**30)  # an entry over the sum of its CHARACTERS, at most
_FARTHEST = 2**30  # A larger shift is past every size.
_OPTION_FIELDS = 9
_OPTION_SLOTS, _SPLIT_SLOTS = 8, 16
_SHORTCUT_BYTES = 2**22  # They take 3 ms to fill, and more would not stay in the cache.
_PADDING = bytes(32)
_MAX_OBJECT_BYTES = 2**32


class Phrasebook:
    """The bytes of each phrase in some format."""

    def __init__(self, texts: list[bytes]) -> None:
        self.texts = texts
        offsets = array("q", accumulate(map(len, texts), initial=0))
        self.packed = Phrases(b"".join([*texts, _PADDING]), offsets)

    def spell(self, trace: Trace) -> bytes:
        return b"".join([*map(self.texts.__getitem__, trace), self.texts[END_OF_OBJECT]])


class Packed(NamedTuple):
    grammar: Walkable
    weights: list[Number]  # each once; an option has the index of its own
    splits: int  # how many options have two nodes


def pack(table_map: TableMap, entry: Entries) -> Packed:
    nodes: list[int] = []
    options: list[int] = []
    weights: dict[Number, int] = {}
    digits, splits = bytearray(), 0
    for node, table in enumerate(table_map.tables):
        if node in table_map.pairs:
            nodes += (_PAIR, table, *table_map.pairs[node], 0, 0, 0)
            continue
        first, copies = len(options) // _OPTION_FIELDS, table_map.copies(node)
        terms = table_map.summands[node]  # Node 0 has an option, but no summand.
        for option, (weight, step, target) in zip(table_map.options[node], terms, strict=False):
            number = weights.setdefault(weight, len(weights))
            options += (number, min(step, _FARTHEST), target, *option, splits)
            splits += option.right != NO_NODE
        last = str(mpz(copies - 1)).encode() if copies > 1 else b""
        kind = _LINEAR[table_map.linear.get(node)]
        end = len(options) // _OPTION_FIELDS
        even = _evenness(table_map, node, entry) if end - first >= _OPTION_SLOTS else _UNEVEN
        nodes += (kind, table, first, end, len(digits), len(last), even)
        digits += last
    program, canonical = table_map.productions.program, table_map.canonical
    has_items = bool(table_map.lowered.groups) or program.labelled
    grammar = Walkable(
        nodes=array("i", nodes),
        options=array("i", options),
        digits=bytes(digits),
        start=program.start,
        labelled=program.labelled,
        unsorted=table_map.unsorted,
        derivations=Phrasebook(canonical.derivations if has_items else []).packed,
        atoms=array("i", canonical.atoms if has_items else []),
    )
    return Packed(grammar, list(weights), splits)


def _evenness(table_map: TableMap, node: int, entry: Entries) -> int:
    """Of a union with too many options for a shortcut."""
    terms, table = table_map.summands[node], table_map.tables[node]
    if len(set(terms)) > 1 or table < 0:
        return _UNEVEN
    weight, size, target = terms[0]
    if size != 1 or any(option.left != NO_NODE for option in table_map.options[node]):
        return _EVEN
    total = len(terms) * weight * entry(target, 0)
    return _CHARACTERS if 0 < total <= entry(table, 1) <= total * _TIGHT else _EVEN


class NativeSampler:
    """Coarser `slack` and `doubt` make restarts and exact decisions common, and change no odds."""

    def __init__(
        self,
        table_map: TableMap,
        n: int,
        slack: float = SLACK,
        doubt: float = DOUBT,
        shortcuts: bool = True,
    ) -> None:
        self.n, self._root = n, table_map.system.root
        self.bounds = Bounds(table_map.system, n, slack)
        self._twin = Walk(table_map, self.bounds.exactly)
        packed = pack(table_map, self.bounds.exactly)
        option_slots = _OPTION_SLOTS * len(table_map.tables)
        split_slots = _SPLIT_SLOTS * packed.splits
        fitting = _SHORTCUT_BYTES // (2 * (option_slots + split_slots))
        reach = min(n + 1, fitting) if shortcuts else 0
        self._job = ExactSize(
            grammar=packed.grammar,
            weights=wides(packed.weights),
            mantissas=self.bounds.mantissas,
            exponents=self.bounds.exponents,
            rows=self.bounds.rows,
            n=n,
            doubt=doubt,
            option_boundaries=array("H", [0]) * (option_slots * reach),
            split_boundaries=array("H", [0]) * (split_slots * reach),
            reach=reach,
        )
        kernel.native.fill_shortcuts(self._job)

    def at_size(self, n: int) -> NativeSampler:
        """A sampler of a smaller size that has objects, on the same tables."""
        smaller = copy.copy(self)
        smaller.n = n
        smaller._job = self._job._replace(n=n)  # noqa: SLF001 (a copy of this very object)
        return smaller

    def log2(self, size: int) -> float:
        return self.bounds.log2(self._root, size)

    def draw(self, book: Phrasebook, key: bytes, indices: range, control: Control) -> bytes:
        def exactly(index: int) -> bytes:
            return book.spell(self._twin.draw(self.n, Randomness(key, index)))

        draw = kernel.native.draw_exact_size
        return draw_on_kernel(draw, self._job, book, key, indices, control, exactly)


def draw_on_kernel(
    function: Callable[[T, Draws], tuple[bytes, int]],
    job: T,
    book: Phrasebook,
    key: bytes,
    indices: range,
    control: Control,
    handed_back: Callable[[int], bytes],
) -> bytes:
    """The text of these objects. One that the kernel cannot decide goes to `handed_back`."""
    pieces, index = [], indices.start
    limit = min(_MAX_OBJECT_BYTES, limits.memory() // 4)
    while index < indices.stop and not control.stopped:
        draws = Draws(book.packed, key, index, indices.stop, limit, control.shared)
        text, index = function(job, draws)
        pieces.append(text)
        if index < indices.stop and not control.stopped:
            pieces.append(handed_back(index))
            index += 1
    return b"".join(pieces)
