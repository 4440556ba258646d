"""Text in any syntax that we read → Spec."""

from __future__ import annotations

import os
import re
from warnings import warn

from cfgcount.errors import Error, Source, require_type, suggestion
from cfgcount.spec.parser import parse_source
from cfgcount.spec.spec import Spec, with_options

OURS = "grm"
SYNTAXES = (OURS, "abnf", "lark", "regex")
_SUFFIXES = {".abnf": "abnf", ".lark": "lark", ".regex": "regex", ".re": "regex"}
_ALPHABET = "the alphabet is a text, such as ascii or [a-z]"
_VERBOSE = re.compile(r"\s*\(\?[a-zA-Z]*x")
_GAP = r"(?:\s|#[^\n]*+)*+"
_MAPLE = re.compile(rf"{_GAP}(?:\w++\s*+:=\s*+)?[{{\[]")
# How the files that are most often given by mistake begin. Newick may have comments such as [&R],
# and counts, before its first bracket.
_TREE_FILES = {
    "NEXUS": r"(?i)\s*+#NEXUS\s",
    "XML": r"\s*+<[?!\w]",
    "Newick": rf"{_GAP}(?:\[[^\]{{]*+\]|[\s0-9])*+\([^,]*+,",
}
# Lines that no spec of ours has.
_SIGNS = {
    "abnf": r"^\s*[\w-]+\s*=(?:/|[^\"#\n]*%x[0-9A-Fa-f])",
    "lark": r"^%(?:import|ignore) |^\??start ?:[^=]",
}


def parse(
    text: str,
    *,
    file: str | os.PathLike[str] | None = None,
    labelled: bool = False,
    syntax: str | None = None,
    alphabet: str | None = None,
    start: str | None = None,
) -> Spec:
    """Returns the Spec that `text` describes.

    `syntax` is `abnf`, `lark`, `regex`, or `grm` for our language and Maple's. By default the
    suffix of `file` tells, which is also the name that errors give. `alphabet`, such as `ascii` or
    `[a-z]`, keeps only the words in those characters. `start` names the start: an imported grammar
    keeps only the rules that it reaches. `labelled` makes it a labelled spec, which Maple's syntax
    need not say for itself. Raises an Error, with its line and column, if the text is no spec.
    """
    require_type(text, str, "parse takes the text of a spec")
    require_type(file, str | os.PathLike | None, "file is the name that errors give")
    require_type(start, str | None, "start is the name of a rule")
    name = None if file is None else os.fspath(file)
    syntax = syntax_of(name, syntax)
    if syntax == OURS:
        spec = with_options(_parse_ours(Source(name, normalized(text)), labelled), start, False)
        return narrowed(spec, alphabet)
    from cfgcount.importers import foreign

    require_type(alphabet, str | None, _ALPHABET)
    if labelled:
        raise Error("a grammar whose size is length cannot be labelled", file=name)
    if syntax != "regex":
        text = normalized(text)
    elif name is not None:
        text = _expression_in(normalized(text), name)
    return foreign.parse(Source(name, text), syntax, start, alphabet)


def _expression_in(text: str, file: str) -> str:
    """A file's last line end, and blank lines after it, are no part of a regular expression."""
    if not text.strip():
        raise Error("there is no regular expression here; a lone space is written [ ]", file=file)
    end = text.find("\n", len(text.rstrip()))
    text = text if end < 0 else text[:end]
    if ("\n" in text or text != text.strip()) and not _VERBOSE.match(text):
        warn(
            f"{file} has several lines, or spaces at an end: all are read as characters of one "
            "regular expression, unless it opens with (?x)",
            stacklevel=2,
        )
    return text


def syntax_of(file: str | None, asked: str | None) -> str:
    """One of the SYNTAXES: the one asked for, or else that of the file's suffix."""
    require_type(asked, str | None, "syntax is a name, such as abnf")
    if asked is None:
        suffix = os.path.splitext(str(file).lower().removesuffix(".gz"))[1]
        return _SUFFIXES.get(suffix, OURS)
    if asked not in SYNTAXES:
        known = ", ".join(SYNTAXES)
        raise Error(f"there is no syntax {asked}, only {known}{suggestion(asked, SYNTAXES)}")
    return asked


def narrowed(spec: Spec, alphabet: str | None) -> Spec:
    """With only the literals and the parts of ranges that are in the alphabet, if there is one."""
    if alphabet is None:
        return spec
    from cfgcount.importers import foreign

    require_type(alphabet, str, _ALPHABET)
    return foreign.narrowed(spec, alphabet)


def _parse_ours(source: Source, labelled: bool) -> Spec:
    """Or Maple's: the first characters tell."""
    cleaned = source.text or ""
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
    for syntax, sign in _SIGNS.items():
        if re.search(sign, text, re.MULTILINE):
            return f"this looks like a grammar in another syntax; read it with --syntax {syntax}"
    return None
