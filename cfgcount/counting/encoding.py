"""A System as the flat buffers of kernel.h."""

from __future__ import annotations

from array import array
from typing import NamedTuple
from weakref import WeakKeyDictionary

from cfgcount.ir.system import Number, Product, Sum, System

_SUM, _PRODUCT, _PAIRS = range(3)
_FARTHEST = 2**31 - 1  # A larger shift is past every size.
_Buffers = tuple["array[int]", "array[int]", "array[int]", list[Number]]
_buffers: WeakKeyDictionary[System, _Buffers] = WeakKeyDictionary()


class Encoded(NamedTuple):
    equations: tuple[array[int], array[int], array[int], int]
    coefficients: list[Number]
    work: float  # what `Control.work` reaches in one pass over the tables


def encode(system: System, n: int) -> Encoded:
    if system not in _buffers:
        _buffers[system] = _encode(system)
    nodes, terms, ends, coefficients = _buffers[system]
    return Encoded(
        (nodes, terms, ends, n),
        coefficients,
        (n + 1) * (len(system.nodes) + system.convolutions * n / 2),
    )


def _encode(system: System) -> _Buffers:
    nodes: list[int] = []
    terms: list[int] = []
    coefficients: dict[Number, int] = {1: 0}
    for node in system.nodes:
        if isinstance(node, Sum):
            first = len(terms) // 3
            for coefficient, shift, target in node.terms:
                if shift <= _FARTHEST:
                    terms += (
                        coefficients.setdefault(coefficient, len(coefficients)),
                        shift,
                        target,
                    )
            nodes += (_SUM, first, len(terms) // 3)
        else:
            nodes += (
                (_PRODUCT, *node) if isinstance(node, Product) else (_PAIRS, node.item, node.item)
            )
    ends = array("i", [block.stop for block in system.blocks])
    return array("i", nodes), array("i", terms), ends, list(coefficients)
