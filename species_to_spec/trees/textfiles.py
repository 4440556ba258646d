"""Where the trees are in a Newick or NEXUS file."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import partial
from warnings import warn

from cfgcount import Error
from species_to_spec.trees import newick
from species_to_spec.trees.newick import COMMENT, QUOTED, skip_blanks
from species_to_spec.trees.raw import Clade, listed

Reader = Callable[[], Clade]

# Up to a semicolon, or to the end of a line that closes one tree just before the next opens.
_STATEMENT = re.compile(
    rf"(?:[^;\[(,)=]++|{COMMENT}|(?!\)[^(),;\[]*\n\s*+\()[(,)=](?:\s++|{COMMENT})*+(?:{QUOTED})?)*+(?:\)[^(]*+|;)?"
)
_WORD = rf"""'(?:[^']++|'')*+'|"[^"]*+"|{COMMENT}|[^\s,;=\[]++"""
_REMARK = re.compile(r"(?://|#(?!\S*[;:]))[^\n]*+")
_LINE = re.compile(r"[^\n(;\[]*+\n")  # one that cannot be a part of a tree
_COUNTS = re.compile(r"[\s0-9]*")  # PAML's and PHYLIP's numbers of species and trees
_PREFIX = re.compile(r"[^\n(;\[]+(?=\()")
_TREES_BLOCK = re.compile(rf"{COMMENT}|\b(begin\s+trees\s*;)", re.IGNORECASE)
_TREE_HEAD = re.compile(rf"u?tree\b(?:\s++|{_WORD})*+=", re.IGNORECASE)


def _past_statement(text: str, at: int) -> int:
    match = _STATEMENT.match(text, at)
    assert match
    return (
        match.end()
        if not text.startswith("[", match.end()) or text[match.end() - 1] == ";"
        else len(text)
    )


def newick_trees(text: str) -> Iterator[Reader]:
    at, found = 0, False
    while (at := skip_blanks(text, at)) < len(text):
        if text[at] == ";":
            at += 1
        elif remark := _REMARK.match(text, at):
            at = remark.end()
        elif (words := _LINE.match(text, at) or _PREFIX.match(text, at)) and text.find(
            "(", at
        ) >= 0:
            if "," in words[0] and not words[0].endswith("\n"):
                raise Error("this is outside all brackets; is a ( missing?", offset=at)
            if not _COUNTS.fullmatch(words[0]) and not found:
                warn(f"the text before the tree is skipped: {words[0].strip()[:60]}", stacklevel=2)
            at = words.end()
        else:
            end = max(at + 1, _past_statement(text, at))
            if "(" in text[at:end] or (text[end - 1] == ";" and not found):
                yield partial(newick.read, text, at)
                found = True
            at = end


def nexus_trees(text: str) -> Iterator[Reader]:
    labels = re.search(rf"\btaxlabels\b((?:\s++|{_WORD})*+);", text, re.IGNORECASE)
    taxa = _words(labels[1]) if labels else []
    at = 0
    while block := _TREES_BLOCK.search(text, at):
        at = block.end()
        names = {str(number): name for number, name in enumerate(taxa, 1)} | {
            name: name for name in taxa
        }
        while block[1] and (at := skip_blanks(text, at)) < len(text):
            word = re.split(r"\W", text[at : at + 12].lower())[0]
            if word in ("end", "endblock"):
                break
            if word == "translate":
                table, at = _translation(text, at + len(word))
                names = names | table
            elif word in ("tree", "utree"):
                if not (head := _TREE_HEAD.match(text, at)):
                    raise Error("this tree has no = before it", offset=at)
                yield partial(_translated, text, head.end(), names)
                at = _past_statement(text, head.end() - 1)
            else:
                at = max(at + 1, _past_statement(text, at))


def _words(text: str) -> list[str]:
    words = [word for word in re.findall(_WORD, text) if word[0] != "["]
    return [
        newick.unquoted(word) if word[0] == word[-1] in "'\"" and word[1:] else word
        for word in words
    ]


def _translation(text: str, at: int) -> tuple[dict[str, str], int]:
    table: dict[str, str] = {}
    entry = re.compile(rf"((?:\s++|{_WORD})*+)([,;])")
    while match := entry.match(text, at):
        words, at = _words(match[1]), match.end()
        if len(words) == 1 or (words and words[0] in table):
            raise Error(
                "each entry of a translate table is a new key and its name", offset=match.start(2)
            )
        if words:
            table[words[0]] = " ".join(words[1:])
        if match[2] == ";":
            return table, at
    raise Error("this translate table has no end", offset=at)


def _translated(text: str, at: int, names: dict[str, str]) -> Clade:
    root = newick.read(text, at)
    unknown = [leaf for leaf in root.leaves() if leaf.isdigit() and leaf not in names]
    if unknown:
        warn(
            f"no translate table or taxa block names {listed(unknown)}, so the numbers are the names",
            stacklevel=2,
        )
    for clade in root.preorder():
        if not clade.children:
            clade.label = names.get(clade.label, clade.label)
    return root
