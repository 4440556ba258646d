"""Forest + how often each edge is used → what each node of the tree is, in what share of objects.

A node of the tree is where an object first splits that part in two that both hold atoms.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from cfgcount.conditioning.forest import Forest
from cfgcount.conditioning.parts import EMPTY, Parts
from cfgcount.conditioning.rules import NONE, Rules
from cfgcount.formats.tokens import LEAF, term


class Support(NamedTuple):
    """In this share of the objects, the node of the tree over these leaves is this terminal.

    `beside` is the terminal that one of its children begins with, if that was asked for, or "".
    """

    leaves: tuple[int, ...]
    terminal: str
    beside: str
    share: float


Edge = tuple[int, int, int, float]  # a rule, two cells, and how often an object uses it


def supports(
    rules: Rules, parts: Parts, forest: Forest, flows: Sequence[float], beside: Collection[int]
) -> Iterator[Support]:
    """From the top of the tree down. `beside` holds the indices of tokens."""
    remaining = iter(flows)
    edges = [[(*edge, next(remaining)) for edge in forest.edges_of(c)] for c in range(forest.size)]
    heads = _heads(rules, edges, beside)
    shares: defaultdict[int, defaultdict[tuple[int, int], float]] = defaultdict(
        lambda: defaultdict(float)
    )
    unsplit = [0.0] * forest.size  # the visits in which the node of the tree has not split yet
    for cell, own in enumerate(edges):
        visits = sum(flow for *_, flow in own)
        for index, left, right, flow in own:
            rule = rules.all[index]
            if flow and not rule.whole:
                flow *= unsplit[cell] / visits
            filled = [
                child for child in (left, right) if child >= 0 and forest.part(child) != EMPTY
            ]
            if len(filled) == 1:
                unsplit[filled[0]] += flow
            elif filled and flow:
                inner = [t for t in rule.tokens if t in beside and t != rule.event]
                found = {inner[0]: 1.0} if inner else _either(heads[left], heads[right])
                for head, share in _completed(found).items():
                    shares[forest.part(cell)][rule.event, head] += flow * share
    for part, rows in shares.items():
        leaves = parts.leaves_of(part)
        for (event, head), share in rows.items():
            yield Support(leaves, _text(rules, event), _text(rules, head), min(share, 1.0))


def _heads(
    rules: Rules, edges: list[list[Edge]], beside: Collection[int]
) -> list[dict[int, float]]:
    """For each cell, the share of its objects that begin with each of these terminals."""
    heads: list[dict[int, float]] = [{} for _ in edges]
    for cell in reversed(range(len(edges) if beside else 0)):
        visits = sum(flow for *_, flow in edges[cell])
        for index, left, right, flow in edges[cell] if visits else ():
            tokens = rules.all[index].tokens
            if tokens:
                found = {tokens[0]: 1.0} if tokens[0] in beside else {}
            else:
                found = _either(*(heads[child] if child >= 0 else {} for child in (left, right)))
            for head, share in found.items():
                heads[cell][head] = heads[cell].get(head, 0.0) + share * flow / visits
    return heads


def _either(first: dict[int, float], second: dict[int, float]) -> dict[int, float]:
    """The head of the first child, or else that of the second."""
    if not first or not second:
        return first or second
    rest = 1 - sum(first.values())
    return {head: first.get(head, 0) + rest * second.get(head, 0) for head in first | second}


_NOISE = 1e-12  # What floats leave of a share that is all taken.


def _completed(heads: dict[int, float]) -> dict[int, float]:
    rest = 1 - sum(heads.values())
    return {**heads, NONE: rest} if rest > _NOISE else heads


def _text(rules: Rules, token: int) -> str:
    return "" if token == NONE else term(rules.program.tokens[token]._replace(role=LEAF))
