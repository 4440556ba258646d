"""Rules for the receivers of every node, in linear space.

Over a binary hierarchy of the classes, Outside(u) = Outside(parent) + Below(sibling).
"""

from __future__ import annotations

from collections.abc import Sequence

from cfgcount import Expr
from species_to_spec.trees.tree import SpeciesTree


def _rule(rules: dict[str, Expr], name: str, parts: Sequence[Expr | None]) -> Expr:
    """The union of the parts; it gets a rule only if there are several."""
    present = tuple([part for part in parts if part is not None])
    if len(present) == 1:
        return present[0]
    rules[name] = Expr("union", None, present)
    return Expr("symbol", name)


def _times(copies: int, own: Expr) -> Expr:
    return own if copies == 1 else copies * own


def incomparable(
    tree: SpeciesTree, classes: list[Expr], names: list[str], rules: dict[str, Expr]
) -> list[Expr | None]:
    """For each node, the classes of all nodes that are neither above it nor below it. Adds to `rules`."""
    below = list(classes)
    for node in range(len(classes) - 1, 0, -1):
        below[node] = _rule(
            rules, f"Below_{names[node]}", [classes[node], *(below[c] for c in tree.children[node])]
        )
    outside: list[Expr | None] = [None] * len(classes)
    for node, children in enumerate(tree.children):
        for child, sibling in zip(children, reversed(children), strict=True):
            outside[child] = _rule(
                rules, f"Outside_{names[child]}", [outside[node], below[sibling]]
            )
    return outside


def others_in_slice(
    number: int, classes: list[Expr], copies: list[int], names: list[str], rules: dict[str, Expr]
) -> list[Expr | None]:
    """For each node of a slice, the classes of the others. Adds to `rules`. The depth is log k.

    Class i stands for `copies[i]` nodes.
    """
    outside: list[Expr | None] = [None] * len(classes)
    within: dict[tuple[int, int], Expr] = {
        (at, at + 1): _times(copies[at], own) for at, own in enumerate(classes)
    }

    def name(low: int, high: int) -> str:
        return names[low] if high - low == 1 else f"slice{number}_{low + 1}to{high}"

    def below(low: int, high: int) -> Expr:
        if (low, high) not in within:
            middle = (low + high) // 2
            within[low, high] = _rule(
                rules, f"Within_{name(low, high)}", [below(low, middle), below(middle, high)]
            )
        return within[low, high]

    pending: list[tuple[int, int, Expr | None]] = [(0, len(classes), None)]
    while pending:
        low, high, rest = pending.pop()
        if high - low == 1:
            own_kind = _times(copies[low] - 1, classes[low])
            outside[low] = (
                _rule(rules, f"Others_{names[low]}", [rest, own_kind]) if copies[low] > 1 else rest
            )
            continue
        halves = (low, (low + high) // 2), ((low + high) // 2, high)
        for own, sibling in (halves, halves[::-1]):
            pending.append((*own, _rule(rules, f"Outside_{name(*own)}", [rest, below(*sibling)])))
    return outside
