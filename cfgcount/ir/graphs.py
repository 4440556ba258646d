"""Algorithms on a graph given as the successors of 0, 1, 2…. None recurses.

compiler/graphs.c has their twins, which visit the vertices in the same order.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

Graph = Sequence[Sequence[int]]
_ON_PATH, _FINISHED = 1, 2  # A vertex that is not yet seen has the state 0.


class CycleFound(Exception):
    """`cycle` lists its vertices, each before its successor."""

    def __init__(self, cycle: list[int]) -> None:
        self.cycle = cycle


def successors_first(graph: Graph, roots: Iterable[int]) -> list[int]:
    """The vertices that the roots reach, each after its successors, or else raises CycleFound."""
    state = bytearray(len(graph))
    order = []
    for root in roots:
        if state[root]:
            continue
        state[root] = _ON_PATH
        path, pending = [root], [iter(graph[root])]
        while path:
            for vertex in pending[-1]:
                if not state[vertex]:
                    state[vertex] = _ON_PATH
                    path.append(vertex)
                    pending.append(iter(graph[vertex]))
                    break
                if state[vertex] == _ON_PATH:
                    raise CycleFound(path[path.index(vertex) :])
            else:
                pending.pop()
                order.append(path.pop())
                state[order[-1]] = _FINISHED
    return order


def components(graph: Graph, roots: Iterable[int]) -> list[list[int]]:
    """The strongly connected components that the roots reach, each after those that it reaches.

    This is Gabow's algorithm: `borders` has the places on the stack at which a component may begin.
    """
    finished = len(graph)
    place = [-1] * len(graph)  # on the stack
    stack: list[int] = []
    borders: list[int] = []
    found: list[list[int]] = []
    pending = [(-1, iter(roots))]
    while True:
        for vertex in pending[-1][1]:
            if place[vertex] < 0:
                place[vertex] = len(stack)
                borders.append(len(stack))
                stack.append(vertex)
                pending.append((vertex, iter(graph[vertex])))
                break
            while borders and borders[-1] > place[vertex]:
                borders.pop()
        else:
            vertex = pending.pop()[0]
            if vertex < 0:
                return found
            if borders[-1] == place[vertex]:
                first = borders.pop()
                found.append(stack[first:])
                del stack[first:]
                for member in found[-1]:
                    place[member] = finished


def reached(graph: Graph, roots: Iterable[int]) -> list[int]:
    """The roots and all that they reach, component by component."""
    return [vertex for component in components(graph, roots) for vertex in component]
