"""Program → Equations → System by passes.c, on flat arrays from end to end. It is a fast path.

It takes unweighted sums and products. Its twins are `erase`, and `ordered` and `arrange` in
ir/system.py, and it gives exactly what they give, as lists that are made only if they are read.
"""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from typing import NamedTuple

from cfgcount.compiler import extension
from cfgcount.ir.lazy import INT_BYTES, Lazy, ints
from cfgcount.ir.program import Program
from cfgcount.ir.system import ONE, ArrangedNodes, Blocks, Equations, FlatNodes, Least, System

_NO_OBJECTS = -1  # as a least size


class IdleRules(NamedTuple):
    """The nodes of the rules that deserve a note."""

    empty: Sequence[int]  # They have no objects.
    unreached: Sequence[int]  # The start never uses them.


class _Arrays(NamedTuple):
    """The `equations` of compiler.h."""

    nodes: bytes
    terms: bytes
    least: bytes
    order: bytes


class _FlatEquations(Equations):
    arrays: _Arrays
    coefficients: list[int]

    def arranged(self, roots: Sequence[int]) -> tuple[System, Sequence[int]]:
        found = extension.native.arrange(self.arrays, array("i", [ONE, *roots]).tobytes())
        if found is None:
            return super().arranged(roots)
        nodes = ArrangedNodes(found["nodes"], found["terms"], self.coefficients)
        nodes.products, nodes.squares = found["products"], found["squares"]
        places = ints(found["places"])
        blocks = Blocks(ints(found["block_ends"]))
        return System(nodes, _least(found["least"]), blocks, [places[r] for r in roots]), places


def equations_of(program: Program) -> tuple[Equations, IdleRules] | None:
    """None if C is not in use, or the program has a set, a cycle, a fault or a huge least size."""
    found = extension.native.erase(program.arrays, program.start) if extension.in_use() else None
    if found is None:
        return None
    idle = IdleRules(ints(found.pop("empty")), ints(found.pop("unreached")))
    arrays, coefficients = _Arrays(**found), program.arrays.constants
    nodes = FlatNodes(arrays.nodes, arrays.terms, coefficients)
    equations = _FlatEquations(nodes, _least(arrays.least), ints(arrays.order))
    equations.arrays, equations.coefficients = arrays, coefficients
    return equations, idle


def _least(data: bytes) -> Least:
    sizes = ints(data)
    if _NO_OBJECTS.to_bytes(INT_BYTES, signed=True) not in data:  # A chance match does no harm.
        return sizes
    return Lazy(len(sizes), lambda: [None if size == _NO_OBJECTS else size for size in sizes])
