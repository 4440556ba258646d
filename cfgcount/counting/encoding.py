"""A System and a size → the flat buffers of `equations` in kernel.h."""

from __future__ import annotations

from array import array
from itertools import accumulate
from typing import NamedTuple
from weakref import WeakKeyDictionary

from cfgcount.ir.system import Dilate, FlatNodes, Number, Point, Product, Sum, System, Unpoint

_KINDS = {Sum: 0, Product: 1, Point: 2, Unpoint: 3, Dilate: 4}
_FARTHEST = 2**31 - 1  # A larger shift is past every size.


class Encoded(NamedTuple):
    """A term holds an index in `coefficients`. kernel.h explains the other fields."""

    nodes: array[int]
    terms: array[int]
    block_ends: array[int]
    coefficients: list[Number]
    reaches: array[int]  # for each block, its largest size
    rows: array[int]  # where each node's table begins, and where the last one ends
    n: int


_sizeless: WeakKeyDictionary[System, Encoded] = WeakKeyDictionary()


def encode(system: System, n: int) -> Encoded:
    """For tables up to size n. What does not depend on n is made once for each system."""
    if system not in _sizeless:
        _sizeless[system] = _encode(system)
    reaches = system.reaches(n)
    if min(reaches) == n:
        rows = array("q", range(0, (len(system) + 1) * _row_length(n), _row_length(n)))
    else:
        blocks = zip(system.blocks, reaches, strict=True)
        lengths = (_row_length(reach) for block, reach in blocks for _ in block)
        rows = array("q", accumulate(lengths, initial=0))
    return _sizeless[system]._replace(reaches=array("i", reaches), rows=rows, n=n)


def _row_length(reach: int) -> int:
    """Odd, so that tables fall in different sets of the cache."""
    return (reach + 1) | 1


def _encode(system: System) -> Encoded:
    if isinstance(system.nodes, FlatNodes):
        nodes, terms = array("i", system.nodes.nodes), array("i", system.nodes.terms)
    else:
        nodes, terms = _flattened(system)
    ends = array("i", system.blocks.ends)
    return Encoded(nodes, terms, ends, system.coefficients, array("i"), array("q"), 0)


def _flattened(system: System) -> tuple[array[int], array[int]]:
    nodes: list[int] = []
    terms: list[int] = []
    numbers = {coefficient: at for at, coefficient in enumerate(system.coefficients)}
    for node in system.nodes:
        nodes.append(_KINDS[type(node)])
        if isinstance(node, Sum | Dilate):
            nodes.append(len(terms) // 3)
            for coefficient, step, target in node.terms:
                terms += (numbers[coefficient], min(step, _FARTHEST), target)
            nodes.append(len(terms) // 3)
        else:
            assert isinstance(node, Product | Point | Unpoint)
            nodes += (node[0], node[-1])
    return array("i", nodes), array("i", terms)
