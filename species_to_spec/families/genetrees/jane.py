"""Jane's NEXUS → the trees of its PARASITE block, and the hosts that its DISTRIBUTION gives them.

The HOST block is read as any species tree is.
"""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterator

from cfgcount import Error
from species_to_spec.families.genetrees.files import read_each
from species_to_spec.families.genetrees.maps import GeneMap, Pair
from species_to_spec.families.genetrees.shapes import GeneTree
from species_to_spec.trees import textfiles
from species_to_spec.trees.read import TreeFile
from species_to_spec.trees.tokens import COMMENT, skip_blanks, unquoted

_WORD = re.compile(r"""'(?:[^']++|'')*+'|"[^"]*+"|[:,;]|[^\s:,;\[]++""")
_RANGE = re.compile(rf"{COMMENT}|\b(range)\b", re.IGNORECASE)
_END = re.compile(r"(?i:end|endblock)\s*;")


def parasite_trees(file: TreeFile) -> list[GeneTree]:
    """None, unless the file is Jane's."""
    if not textfiles.is_nexus(file.text):
        return []
    try:
        readers = list(textfiles.nexus_trees(file.text, "parasite"))
    except Error as error:
        raise _placed(error.message, file, error.offset) from None
    return read_each(os.path.basename(file.name), file.text, readers)


def distribution(file: TreeFile, hosts: Collection[str]) -> GeneMap | None:
    """None if the file has no such block. Raises an Error, with its place, for a fault in it."""
    opened = textfiles.past_opening(file.text, "distribution")
    if opened is None:
        return None
    begin = next((found.end() for found in _RANGE.finditer(file.text, opened) if found[1]), None)
    if begin is None:
        raise _placed("the DISTRIBUTION has no RANGE", file, opened)
    return GeneMap(_pairs(file, begin), hosts, "the DISTRIBUTION")


def _pairs(file: TreeFile, at: int) -> Iterator[Pair]:
    """Of `parasite: host, parasite: host host;`. Commas may be missing, or part hosts too."""
    text, parasite = file.text, None
    while (word := _WORD.match(text, at := skip_blanks(text, at))) and word[0] != ";":
        if _END.match(text, at):
            return
        name = unquoted(word[0]) if word[0][0] == word[0][-1] in "'\"" else word[0]
        following = skip_blanks(text, word.end())
        if word[0] not in ",:" and text.startswith(":", following):
            parasite = name
            following += 1
        elif parasite is None or word[0] == ":":
            raise _placed("each entry of the RANGE is parasite: host", file, at)
        elif word[0] != ",":
            yield parasite, name
        at = following


def _placed(message: str, file: TreeFile, offset: int | None) -> Error:
    return Error(message, file=file.name, text=file.text, offset=offset)
