"""The files and folders that the user names → their gene trees, in order, each with its name.

A tree that cannot be read keeps its place, with the fault.
"""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple
from warnings import warn

from cfgcount import Error, read_text
from species_to_spec.families.genetrees.shapes import GeneTree, from_clade, from_plain_newick
from species_to_spec.trees import newick, textfiles
from species_to_spec.trees.raw import listed
from species_to_spec.trees.read import is_written_out
from species_to_spec.trees.tokens import COMMENT

_TREE_SUFFIX = re.compile(
    r"\.(?:nwk?|newick|nhx|ntg|tre|trees?|treefile|contree|nex|nexus|nxs|(?:rec)?phyloxml|nexml)(?:\.gz)?$",
    re.IGNORECASE,
)
# Newick, perhaps after comments, a name or PAML's counts; a tree of one gene; NEXUS; XML.
_OPENS_AS_TREES = re.compile(
    rf"""(?:\s++|{COMMENT})*+
    (?: (?:[\w.-]++[:=\t][ \t]*+|[0-9\s]++)?+\([^\n]*?[,(\n]
      | [\w.|@*+-]++(?::[0-9.eE+-]++)?;\s*+(?:\Z|\()
      | (?i:\#nexus) | <(?s:.*?)<(?:\w+:)?(?:phylogeny|otus)\b )""",
    re.VERBOSE,
)
_MONTH = "(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-zA-Z]{0,6}"
_NUMBER_OR_DATE = re.compile(rf"[0-9][-0-9.,eE]*(?:{_MONTH})?|{_MONTH}-?[0-9]+")


class _Source(NamedTuple):
    path: str
    in_folder: bool = False  # Then it may be a stray file.
    written_out: bool = False


def read_gene_trees(sources: Sequence[str], other_files: Collection[str] = ()) -> list[GeneTree]:
    """The trees of files, folders, `-` and Newick strings. Folders may hold the `other_files`.

    Raises an Error if a source is missing, or if there is no tree at all.
    """
    found = [one for source in sources for one in _files_of(source, other_files)]
    times = Counter(os.path.basename(path) for path in {source.path for source in found})
    trees: list[GeneTree] = []
    strays = []
    for source in found:
        name = _name_of(source, times)
        may_be_stray = source.in_folder and not _TREE_SUFFIX.search(source.path)
        try:
            text = source.path if source.written_out else read_text(source.path)
            if may_be_stray and not _OPENS_AS_TREES.match(text):
                strays.append(name)
            else:
                trees += _trees_of(name, text)
        except Error as error:
            if may_be_stray and os.access(source.path, os.R_OK) and "gzip" not in error.message:
                strays.append(name)
            else:
                trees.append(GeneTree(name, fault=error.message))
    if strays:
        warn(f"skipped, with no tree at the start: {listed(strays)}", stacklevel=2)
    if not trees:
        raise Error(f"no gene tree is found in {listed(list(sources)) or 'an empty list'}")
    return trees


def _files_of(source: str, other_files: Collection[str]) -> Iterator[_Source]:
    if is_written_out(source):
        yield _Source(source.replace("\r", ""), written_out=True)
    elif os.path.isdir(source):
        others = {_identity(path) for path in other_files} - {None}
        paths = (path for path in _walk(source) if _identity(path) not in others)
        yield from (_Source(path, in_folder=True) for path in paths)
    elif source == "-" or os.path.exists(source):
        yield _Source(source)
    else:
        raise Error("there is no such file or folder", file=source)


def _identity(path: str) -> tuple[int, int] | None:
    with suppress(OSError, ValueError):
        status = os.stat(path)
        return status.st_dev, status.st_ino
    return None


def _walk(folder: str) -> Iterator[str]:
    """The files in and below a folder, by name, less hidden ones, backups and pipes."""

    def fail(error: OSError) -> None:
        raise Error(f"cannot read it: {error.strerror}", file=error.filename)

    for parent, folders, names in os.walk(folder, onerror=fail):
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
        for name in sorted(names):
            path = os.path.join(parent, name)
            is_special = not os.path.isfile(path) and os.path.exists(path)
            if not (name.startswith(".") or name.endswith("~") or is_special):
                yield path


def _name_of(source: _Source, times: Counter[str]) -> str:
    """The file's name, with its folder if another has that name too."""
    if source.written_out or source.path == "-":
        return "<tree>" if source.written_out else "<stdin>"
    name = os.path.basename(source.path)
    if times[name] > 1:
        return source.path
    return f"./{name}" if _NUMBER_OR_DATE.fullmatch(name) else name  # for a spreadsheet's sake


def _trees_of(name: str, text: str) -> list[GeneTree]:
    """Raises an Error for a fault of the whole file."""
    if textfiles.is_xml(text):
        from species_to_spec.trees.xmlfiles import xml_trees

        trees = read_each(name, text, list(xml_trees(text, of_genes=True)))
    elif not text.startswith("(") and textfiles.is_nexus(text):
        readers = list(textfiles.nexus_trees(text)) or list(textfiles.nexus_trees(text, "parasite"))
        trees = read_each(name, text, readers)
    else:
        offsets = list(textfiles.newick_offsets(text, each_counts=True))
        trees = [
            from_plain_newick(own, text, at) or _read(own, text, partial(newick.read, text, at))
            for own, at in zip(_numbered(name, len(offsets)), offsets, strict=True)
        ]
    if not trees:
        raise Error("no tree is found here; Newick, NEXUS, NeXML and phyloXML are read")
    return trees


def read_each(name: str, text: str, readers: Sequence[textfiles.Reader]) -> list[GeneTree]:
    """The tree of each reader of the file that has this name and this text."""
    names = _numbered(name, len(readers))
    return [_read(own, text, reader) for own, reader in zip(names, readers, strict=True)]


def _numbered(name: str, count: int) -> list[str]:
    return [name] if count == 1 else [f"{name}:{place + 1}" for place in range(count)]


def _read(name: str, text: str, reader: textfiles.Reader) -> GeneTree:
    try:
        return from_clade(name, reader())
    except Error as error:
        placed = Error(error.message, text=text, offset=error.offset)
        place = f"line {placed.line}, column {placed.column}: " if placed.line else ""
        return GeneTree(name, fault=place + error.message)
