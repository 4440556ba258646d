"""The kernel's sampler: its buffers, and the objects that it hands back."""

from __future__ import annotations

from array import array
from collections.abc import Callable
from itertools import accumulate
from typing import Any

from gmpy2 import mpz

from cfgcount import kernel, limits
from cfgcount.counting.bounds import SLACK, Bounds, wides
from cfgcount.ir.program import Group
from cfgcount.ir.system import Number
from cfgcount.kernel.workers import Control
from cfgcount.randomness import Randomness
from cfgcount.sampling.productions import END_OF_OBJECT, NO_NODE
from cfgcount.sampling.tablemap import TableMap
from cfgcount.sampling.walk import Walk

DOUBT = (
    2.0**-50
)  # twice the error that one option adds to a choice; see `choice` in kernel/sampler.c
_UNION, _PAIR = range(2)
_FIELDS = 9  # of an option
_OPTION_SLOTS, _SPLIT_SLOTS = 8, 16
_SHORTCUT_BYTES = 2**22  # They take 3 ms to fill, and more would not stay in the cache.
_PADDING = bytes(32)
_MAX_OBJECT_BYTES = 2**32


class Phrasebook:
    """The bytes of each phrase in some format."""

    def __init__(self, texts: list[bytes]) -> None:
        self.texts = texts
        self.packed = (
            b"".join([*texts, _PADDING]),
            array("q", accumulate(map(len, texts), initial=0)),
        )

    def spell(self, trace: list[int]) -> bytes:
        return b"".join([*map(self.texts.__getitem__, trace), self.texts[END_OF_OBJECT]])


def pack(table_map: TableMap, n: int) -> tuple[array[int], array[int], list[Number], bytes]:
    """The nodes, options, weights and digits of `plan` in kernel.h."""
    nodes: list[int] = []
    options: list[int] = []
    weights: dict[Number, int] = {}
    digits, splitting = bytearray(), 0
    plan = table_map.productions
    for node, table, own, terms in zip(
        plan.program.nodes, table_map.tables, plan.options, table_map.summands, strict=True
    ):
        if isinstance(node, Group):
            nodes += (_PAIR, table, node.item, 0, 0, 0)
            continue
        last = str(mpz(node.copies - 1)).encode() if node.copies > 1 else b""
        first = len(options) // _FIELDS
        for option, (weight, shift, target) in zip(
            own, terms, strict=False
        ):  # Node 0 has no summand.
            options += (
                weights.setdefault(weight, len(weights)),
                min(shift, n + 1),
                target,
                *option,
                splitting,
            )
            splitting += option.right != NO_NODE
        nodes += (_UNION, table, first, len(options) // _FIELDS, len(digits), len(last))
        digits += last
    return array("i", nodes), array("i", options), list(weights), bytes(digits)


class NativeSampler:
    """Coarser `slack` and `doubt` make restarts and exact decisions common, and change no probability."""

    def __init__(
        self,
        table_map: TableMap,
        n: int,
        slack: float = SLACK,
        doubt: float = DOUBT,
        shortcuts: bool = True,
    ) -> None:
        self.n, self._root = n, table_map.system.root
        self.bounds = bounds = Bounds(table_map.system, n, slack)
        self._twin = Walk(table_map, bounds.exactly)
        nodes, options, weights, digits = pack(table_map, n)
        start = table_map.productions.program.start
        slots = (
            _OPTION_SLOTS * len(table_map.tables),
            _SPLIT_SLOTS * (max(options[_FIELDS - 1 :: _FIELDS]) + 1),
        )
        reach = min(n + 1, _SHORTCUT_BYTES // (2 * sum(slots))) * shortcuts
        by_option, by_split = (array("H", [0]) * (count * reach) for count in slots)
        self._plan = (
            nodes, options, digits, start, wides(weights), bounds.mantissas, bounds.exponents, n, doubt,
            by_option, by_split, reach,
        )  # fmt: skip
        kernel.native.draw_exact_size(self._plan, None)

    def log2(self, size: int) -> float:
        return self.bounds.log2(self._root, size)

    def draw(self, book: Phrasebook, key: bytes, indices: range, control: Control) -> bytes:
        def exactly(index: int) -> bytes:
            return book.spell(self._twin.draw(self.n, Randomness(key, index)))

        return draw_on_kernel(
            kernel.native.draw_exact_size, self._plan, book, key, indices, control, exactly
        )


def draw_on_kernel(
    function: Callable[[Any, Any], tuple[bytes, int]],
    plan: object,
    book: Phrasebook,
    key: bytes,
    indices: range,
    control: Control,
    handed_back: Callable[[int], bytes],
) -> bytes:
    pieces, index = [], indices.start
    limit = min(_MAX_OBJECT_BYTES, limits.memory() // 4)
    while index < indices.stop and not control.stopped:
        text, index = function(plan, (book.packed, key, index, indices.stop, limit, control.shared))
        pieces.append(text)
        if index < indices.stop and not control.stopped:
            pieces.append(handed_back(index))
            index += 1
    return b"".join(pieces)
