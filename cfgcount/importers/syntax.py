"""Text in any syntax that we read → Spec. The first characters tell which syntax it is."""

from __future__ import annotations

import re

from cfgcount.errors import Error, Source
from cfgcount.spec.parser import parse_source
from cfgcount.spec.spec import Spec

_MAPLE = re.compile(r"(?:\s|#[^\n]*+)*+(?:\w++\s*+:=\s*+)?[{\[]")


def parse(text: str, *, file: str | None = None, labelled: bool = False) -> Spec:
    """The Spec that `text` describes, in our language or in Maple's.

    `file` is the name that errors give. `labelled` makes it a labelled spec, which Maple's syntax
    cannot say for itself. Raises an Error, with its line and column, if the text is no spec.
    """
    source = Source(file, text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"))
    try:
        if _MAPLE.match(source.text or ""):
            from cfgcount.importers import maple

            spec = maple.parse(source, labelled)
        else:
            spec = parse_source(source, labelled)
    except Error as error:  # The builder knows offsets, but not the text.
        if re.fullmatch(r"\S+\.grm", text):
            advice = f"for a file, use cfgcount.read_text({text!r})"
            raise Error(f"this takes the text of a spec; {advice}") from None
        raise source.error(error.message, error.offset) from None
    spec._source = source
    return spec
