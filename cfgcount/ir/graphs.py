"""Algorithms on a graph given as the successors of 0, 1, 2…. None recurses."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

Graph = Sequence[Sequence[int]]


class CycleFound(Exception):
    def __init__(self, cycle: list[int]) -> None:
        self.cycle = cycle


def successors_first(graph: Graph, roots: Iterable[int]) -> list[int]:
    """The vertices that the roots reach, each after its successors. Raises CycleFound if that cannot be."""
    state = bytearray(len(graph))  # 1 on the path, 2 finished
    order = []
    for root in roots:
        if state[root]:
            continue
        state[root] = 1
        path, pending = [root], [iter(graph[root])]
        while path:
            for vertex in pending[-1]:
                if not state[vertex]:
                    state[vertex] = 1
                    path.append(vertex)
                    pending.append(iter(graph[vertex]))
                    break
                if state[vertex] == 1:
                    raise CycleFound(path[path.index(vertex) :])
            else:
                pending.pop()
                order.append(path.pop())
                state[order[-1]] = 2
    return order


def components(graph: Graph, roots: Iterable[int]) -> list[list[int]]:
    """The strongly connected components that the roots reach, each after those that it reaches (Gabow)."""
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
