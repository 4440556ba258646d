"""From what the user names to a SpeciesTree."""

from __future__ import annotations

import os
import re

from cfgcount import Error, read_text
from species_to_spec.trees import newick
from species_to_spec.trees.generate import KINDS, generate
from species_to_spec.trees.tree import SpeciesTree, from_clade, require_distinct_leaves


def read_tree(source: str | os.PathLike[str], *, seed: int | None = None) -> SpeciesTree:
    """A file, `-`, a Newick string, or `caterpillar:K`, `balanced:K` or `random:K`."""
    name = os.fspath(source)
    if made := re.fullmatch(rf"({'|'.join(KINDS)}):([0-9]{{1,18}})", name):
        return generate(made[1], int(made[2]), seed)
    text = name if name.endswith(";") else read_text(source)
    try:
        root = newick.read(text)
        require_distinct_leaves(root)
        if any(len(clade.children) not in (0, 2) for clade in root.preorder()):
            raise Error("the tree is not binary")
    except Error as error:
        raise Error(error.message, file=name, text=text, offset=error.offset) from None
    return from_clade(root)
