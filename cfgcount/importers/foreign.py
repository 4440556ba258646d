"""A grammar of text in ABNF, in lark's syntax or as a regular expression → Spec, and alphabets."""

from __future__ import annotations

from cfgcount.errors import Error, Source, suggestion
from cfgcount.importers import characters, regex
from cfgcount.importers.characters import UNICODE, Characters
from cfgcount.spec.spec import Spec, origin_of, with_origin

ALPHABETS = {
    "ascii": r"[\x00-\x7f]",
    "printable": r"[ -~\t\n\r]",
    "latin1": r"[\x00-\xff]",
    "bmp": r"[\x00-\uffff]",
    "unicode": r"[\x00-\U0010ffff]",
}


def parse(source: Source, syntax: str, start: str | None, alphabet: str | None) -> Spec:
    """Raises an Error, with its place, for what cannot be read or honoured."""
    allowed = UNICODE if alphabet is None else _alphabet(alphabet)
    try:
        if syntax == "abnf":
            from cfgcount.importers import abnf  # These two import lark, which is slow.

            return abnf.parse(source, start, allowed)
        if syntax == "lark":
            from cfgcount.importers import larkgrammar

            return larkgrammar.parse(source, start, allowed)
        if start is not None:
            raise Error("a regular expression has no rules to start from")
        return regex.parse(source, allowed)
    except Error as error:
        if error.file not in (None, source.file):  # in a file that it imports
            raise
        raise source.error(error.message, error.offset) from None


def narrowed(spec: Spec, alphabet: str) -> Spec:
    """A copy with only the literals and the parts of ranges that are in the alphabet."""
    allowed = _alphabet(alphabet)
    spec = with_origin(spec, origin_of(spec)._replace(as_read=None))
    spec.rules = {name: characters.narrowed(body, allowed) for name, body in spec.rules.items()}
    return spec


def _alphabet(text: str) -> Characters:
    try:
        found = regex.one_of(ALPHABETS.get(text.lower(), text))
    except Error as error:
        raise Error(f"the alphabet {text}: {error.message}") from None
    if found is None:
        raise Error(
            f"the alphabet {text} is not {', '.join(ALPHABETS)} "
            f"or a class such as [a-z0-9]{suggestion(text, ALPHABETS)}"
        )
    return found
