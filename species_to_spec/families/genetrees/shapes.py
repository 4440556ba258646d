"""A gene tree as it is read → a GeneTree, which is two strings, and then nested lists of atoms.

Thousands of trees wait in memory while the rule for their names is found, so they are kept small.
Most are plain Newick, which a few patterns take apart with no Python for each node. The reader of
species trees takes the rest, and finds the faults.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import accumulate
from typing import Any, NamedTuple

from cfgcount import Error
from species_to_spec.trees.raw import LOST, NUMBER, Clade
from species_to_spec.trees.read import UNPRINTABLE

LEAF = "."
_LETTER = r"[!%&*+\-./0-9<=>?@A-Z\\^_`a-z{|}~]"  # ASCII that means nothing in Newick or to PAML
_TAIL = rf"(?::{NUMBER})?+(?:\[&&NHX[^\[\]\"]*+\])?+"
_ITEM = rf"\(*+{_LETTER}++{_TAIL}(?:\){_LETTER}*+{_TAIL})*+"
_PLAIN_TREE = re.compile(rf"\s*+((?=\(){_ITEM}(?:,{_ITEM})*+);(?![ \t]*+\w)")
_COMMENT = re.compile(r"\[[^\]]*+\]")
_LEAF_NAME = re.compile(r"[(,]([^(),:]++)")
_LEAF_START = re.compile(r"(?<=[(,])[^(]")
_NOT_SHAPE = bytes(set(range(128)) - set(b"()\0"))
_NUL_TO_LEAF = bytes.maketrans(b"\0", LEAF.encode())
_STEPS = {"(": 1, ")": -1, LEAF: 0}


class GeneTree(NamedTuple):
    """`shape` has a dot for each gene, as in `((..).)`. With a `fault` there is no tree."""

    name: str
    shape: str = ""
    joined_genes: str = ""  # their names, one a line
    children_at_top: int = 0  # of the highest node that has more than one
    marked_unrooted: bool = False
    losses_dropped: bool = False
    fault: str = ""

    @property
    def genes(self) -> list[str]:
        """The names of the leaves, from left to right."""
        return self.joined_genes.split("\n") if self.shape else []


def from_plain_newick(name: str, text: str, at: int) -> GeneTree | None:
    """The tree at this offset, or None if it takes the full reader."""
    plain = _PLAIN_TREE.match(text, at)
    if not plain:
        return None
    tree = _COMMENT.sub("", plain[1]) if "[" in plain[1] else plain[1]
    genes = _LEAF_NAME.findall(tree)
    may_be_decimal_comma = ":" in tree and any(map(str.isdigit, genes))
    if LOST in tree or may_be_decimal_comma:
        return None
    shape = _LEAF_START.sub("\0", tree).encode().translate(_NUL_TO_LEAF, _NOT_SHAPE).decode()
    depths = list(accumulate(map(_STEPS.__getitem__, shape)))
    if depths.pop() or 0 in depths:
        return None
    at_top = depths.count(1) - 1  # Each child ends at the depth of the first bracket.
    return GeneTree(name, shape, "\n".join(genes), at_top if at_top > 1 else _at_top(shape))


def from_clade(name: str, root: Clade) -> GeneTree:
    """Without the leaves that stand for losses. Raises an Error if a gene has no fit name."""
    shape: list[str] = []
    genes: list[str] = []
    dropped = False
    stack: list[Clade | None] = [root]  # None closes a node.
    while stack:
        clade = stack.pop()
        if clade is None and shape[-1] == "(":
            shape.pop()
        elif clade is None:
            shape.append(")")
        elif clade.children:
            shape.append("(")
            stack += (None, *reversed(clade.children))
        elif clade.label.endswith(LOST):
            dropped = True
        elif not clade.label.strip():
            raise Error(f"gene {len(genes) + 1} has no name")
        elif UNPRINTABLE.search(clade.label):
            raise Error(f"the name {clade.label!r} holds a control character")
        else:
            shape.append(LEAF)
            genes.append(clade.label)
    if not genes:
        raise Error("the tree has only losses, and no genes")
    whole = "".join(shape)
    return GeneTree(name, whole, "\n".join(genes), _at_top(whole), root.unrooted, dropped)


def nested(shape: str, leaves: Iterable[str]) -> Any:
    """The tree as nested lists, with these leaves and no node of one child."""
    next_leaf = iter(leaves).__next__
    node: list[Any] = []
    above = []
    for sign in shape:
        if sign == LEAF:
            node.append(next_leaf())
        elif sign == "(":
            above.append(node)
            node = []
        else:
            closed, node = node, above.pop()
            node.append(closed if len(closed) > 1 else closed[0])
    return node[0]


def _at_top(shape: str) -> int:
    top = nested(shape, shape)
    return len(top) if isinstance(top, list) else 0
