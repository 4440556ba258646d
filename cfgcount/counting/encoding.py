"""A System as the flat buffers of kernel.h."""

from __future__ import annotations

from array import array
from typing import NamedTuple

from cfgcount.compiler.system import Number, Product, Sum, System

_SUM, _PRODUCT, _PAIRS = range(3)


class Encoded(NamedTuple):
    equations: tuple[array[int], array[int], array[int], int]
    coefficients: list[Number]
    work: float  # what `Control.work` reaches in one pass over the tables


def encode(system: System, n: int) -> Encoded:
    nodes: list[int] = []
    terms: list[int] = []
    coefficients: dict[Number, int] = {1: 0}
    for node in system.nodes:
        if isinstance(node, Sum):
            first = len(terms) // 3
            for coefficient, shift, target in node.terms:
                if shift <= n:
                    terms += (coefficients.setdefault(coefficient, len(coefficients)), shift, target)
            nodes += (_SUM, first, len(terms) // 3)
        else:
            nodes += (_PRODUCT, *node) if isinstance(node, Product) else (_PAIRS, node.item, node.item)
    ends = array("i", [block.stop for block in system.blocks])
    work = (n + 1) * (len(system.nodes) + system.convolutions * n / 2)
    return Encoded((array("i", nodes), array("i", terms), ends, n), list(coefficients), work)
