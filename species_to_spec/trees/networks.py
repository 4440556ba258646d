"""Tells extended Newick, which writes a network, from a tree.

A hybrid node is written once under each of its parents, with a tag: #H1, #LGT1, #R1, or just #1.
PAML's marks look like the last, but they never stand on a leaf with no name, or on one name twice.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from cfgcount import Error
from species_to_spec.trees.raw import network_error
from species_to_spec.trees.tokens import token_at

_TAG = re.compile(r"#(?P<type>[A-Za-z]*+)[0-9]++$")
_HYBRID_TYPES = ("H", "LGT", "R")


class _Tagged(NamedTuple):
    tag: str
    name: str
    offset: int
    typed: bool  # as a hybrid, which no mark of PAML's is
    stub: bool  # a leaf that is nothing but its tag


def refuse_network(text: str, at: int) -> None:
    """Raises an Error if the Newick that begins at this offset has a hybrid node."""
    by_tag: defaultdict[str, list[_Tagged]] = defaultdict(list)
    with suppress(Error):  # The reader of the tree reports that.
        for node in _tagged_nodes(text, at):
            by_tag[node.tag].append(node)
    for tag, nodes in by_tag.items():
        names = [node.name for node in nodes if node.name]
        stub, typed = any(node.stub for node in nodes), nodes[0].typed
        if (stub and typed) or (nodes[1:] and (stub or typed or len(set(names)) < len(names))):
            evidence = f"in extended Newick, {tag} marks a node with more than one parent"
            raise network_error(evidence, nodes[0].offset)


def _tagged_nodes(text: str, at: int) -> Iterator[_Tagged]:
    before, depth = "(", 0
    while (token := token_at(text, at)).kind != ";":
        depth += (token.kind == "(") - (token.kind == ")")
        if token.kind == "(" and depth == 1 and before != "(":
            return  # The next tree begins, with no semicolon before it.
        if before in ("(", ",", ")") and (tag := _TAG.search(token.text)):
            typed, bare = tag["type"].upper() in _HYBRID_TYPES, token.kind == "bare"
            name = token.text[: tag.start()].rstrip("# ")
            if typed or bare:
                stub = bare and not name and before != ")"
                yield _Tagged(tag[0], name, token.offset, typed, stub)
        before, at = token.kind, token.end
