"""Text in any syntax that we read → Spec. The first characters tell which syntax it is."""

from __future__ import annotations

import os
import re

from cfgcount.errors import Error, Source, require_type
from cfgcount.spec.parser import parse_source
from cfgcount.spec.spec import Spec

_GAP = r"(?:\s|#[^\n]*+)*+"
_MAPLE = re.compile(rf"{_GAP}(?:\w++\s*+:=\s*+)?[{{\[]")
# How the files that are most often given by mistake begin. Newick may have comments such as [&R],
# and counts, before its first bracket.
_TREE_FILES = {
    "NEXUS": r"(?i)\s*+#NEXUS\s",
    "XML": r"\s*+<[?!\w]",
    "Newick": rf"{_GAP}(?:\[[^\]{{]*+\]|[\s0-9])*+\([^,]*+,",
}


def parse(text: str, *, file: str | os.PathLike[str] | None = None, labelled: bool = False) -> Spec:
    """Returns the Spec that `text` describes, in our language or in Maple's.

    `file` is the name that errors give. `labelled` makes it a labelled spec, which Maple's syntax
    need not say for itself. Raises an Error, with its line and column, if the text is no spec.
    """
    require_type(text, str, "parse takes the text of a spec")
    require_type(file, str | os.PathLike | None, "file is the name that errors give")
    cleaned = normalized(text)
    source = Source(None if file is None else os.fspath(file), cleaned)
    try:
        if _MAPLE.match(cleaned):
            from cfgcount.importers import maple

            return maple.parse(source, bool(labelled))
        return parse_source(source, bool(labelled))
    except Error as error:  # The builders know offsets, but not the text.
        if mistake := _mistake(cleaned):
            raise source.error(mistake, None) from None
        raise source.error(error.message, error.offset) from None


def normalized(text: str) -> str:
    """Without a byte-order mark, and with every line end as `\\n`."""
    if "\r" in text:  # Looking for one character is many times faster than for two.
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff")


def _mistake(text: str) -> str | None:
    """What a text that is no spec seems to be instead."""
    if re.fullmatch(r"\S+\.grm", text):
        return f"this takes the text of a spec; for a file, use cfgcount.read_text({text!r})"
    for name, opening in _TREE_FILES.items():
        if re.match(opening, text):
            return (
                f"this looks like a tree in {name}, not a spec; "
                "make a spec of it first, with cfgcount species TREE --model MODEL -o SPEC"
            )
    return None
