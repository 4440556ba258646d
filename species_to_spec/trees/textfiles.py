"""The text of a Newick or NEXUS file → a reader for each tree in it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import partial
from warnings import warn

from cfgcount import Error
from species_to_spec.trees import newick
from species_to_spec.trees.raw import Clade, listed, network_error
from species_to_spec.trees.tokens import COMMENT, QUOTED, skip_blanks, unquoted

Reader = Callable[[], Clade]

# Up to a semicolon, or to the end of a line that closes one tree just before the next opens.
_STATEMENT = re.compile(
    rf"""(?: [^;\[(,)=]++ | {COMMENT}
           | (?!\)[^(),;\[]*\n\s*+\() [(,)=] (?:\s++|{COMMENT})*+ (?:{QUOTED})?
         )*+ (?:\)[^(]*+|;)?""",
    re.VERBOSE,
)
_PLAIN_STATEMENT = re.compile(r"""[^;\['"\n]*+;""")  # the same, many times faster
_QUOTED_LEAF = re.compile(rf"(?:{QUOTED})(?:[^\n(),;\[]++|{COMMENT})*+;")  # a whole tree
_WORD = rf"""'(?:[^']++|'')*+'|"[^"]*+"|{COMMENT}|[^\s,;=\[]++"""
_REMARK = re.compile(r"(?://|#(?!\S*[;:]))[^\n]*+")
_LINE = re.compile(r"[^\n(;\[]*+\n")  # one that cannot be a part of a tree
_TREE_LINE = re.compile(r"\n\([^\n;]*+;")
_COUNTS = re.compile(r"[\s0-9]*")  # PAML's and PHYLIP's numbers of species and trees
_PREFIX = re.compile(r"[^\n(;\[]+(?=\()")
_TREES = "trees|networks"
_NEXUS = re.compile(rf"(?im)\A\s*#nexus|^\s*begin\s+(?:{_TREES}|host)\s*;")
_XML = re.compile(r"\s*<[?!A-Za-z]")
_TREE_HEAD = re.compile(rf"(?:u?tree|network)\b(?:\s++|{_WORD})*+=", re.IGNORECASE)
_SPLITS_BLOCK = re.compile(r"\bbegin\s+(?:network|splits)\s*;", re.IGNORECASE)


def _past_statement(text: str, at: int) -> int:
    match = _PLAIN_STATEMENT.match(text, at) or _QUOTED_LEAF.match(text, at)
    match = match or _STATEMENT.match(text, at)
    assert match
    end = match.end()
    open_comment = text.startswith("[", end) and text[end - 1] != ";"
    return len(text) if open_comment else end


def newick_trees(text: str) -> Iterator[Reader]:
    """A reader for each tree. Headers and remarks are skipped."""
    return (partial(newick.read, text, begin) for begin in newick_offsets(text))


def newick_offsets(text: str, *, each_counts: bool = False) -> Iterator[int]:
    """Where each tree begins.

    `each_counts` is for a file of families, of which none may go unseen: a tree such as `a;` counts
    wherever it stands, a broken tree hides no other, and all skipped text gets a note.
    """
    at, found = 0, False
    while (past_comments := skip_blanks(text, at)) < len(text):
        begin, at = at, past_comments
        words = _LINE.match(text, at) or _PREFIX.match(text, at)
        if text[at] == ";":
            at += 1
        elif remark := _REMARK.match(text, at):
            at = remark.end()
        elif words and text.find("(", at) >= 0 and not _QUOTED_LEAF.match(text, at):
            if "," in words[0] and not words[0].endswith("\n"):
                raise Error("this is outside all brackets; is a ( missing?", offset=at)
            if not _COUNTS.fullmatch(words[0]) and (each_counts or not found):
                warn(f"the text before the tree is skipped: {words[0].strip()[:60]}", stacklevel=2)
            at = words.end()
        else:
            end = max(at + 1, _past_statement(text, at))
            if each_counts:
                end = _before_whole_tree(text, at, end)
            if "(" in text[at:end] or (text[end - 1] == ";" and (each_counts or not found)):
                yield begin
                found = True
            if each_counts and (loose := _loose_lines(text, at, end)):
                warn(f"with no ; after it, this is not read as a tree: {loose}", stacklevel=2)
            at = end


def _loose_lines(text: str, at: int, end: int) -> str:
    """The words that end a statement with no semicolon, past the line of its last bracket."""
    if text[end - 1] == ";" or text.count("(", at, end) > text.count(")", at, end):
        return ""  # A broken tree has its own message.
    closed = text.rfind(")", at, end)
    rest = text[at:end] if closed < 0 else text[closed:end].partition("\n")[2]
    return listed(re.sub(COMMENT, "", rest).split())


def _before_whole_tree(text: str, at: int, end: int) -> int:
    """`end`, or the start of an earlier line that is a tree by itself, and so no part of one."""
    for line in _TREE_LINE.finditer(text, at, end):
        if line[0].count("(") == line[0].count(")"):
            return line.start()
    return end


def is_nexus(text: str) -> bool:
    """Whether the text is NEXUS, with or without its first line."""
    return bool(_NEXUS.search(text))


def is_xml(text: str) -> bool:
    """Whether the text looks like XML."""
    return bool(_XML.match(text)) and "</" in text


def past_opening(text: str, block: str, at: int = 0) -> int | None:
    """The offset past the next `begin block;` outside comments. `block` is a pattern."""
    opening = re.compile(rf"{COMMENT}|\b(begin\s+(?:{block})\s*;)", re.IGNORECASE)
    return next((found.end() for found in opening.finditer(text, at) if found[1]), None)


def nexus_trees(text: str, block: str = _TREES) -> Iterator[Reader]:
    """A reader for each tree of the TREES blocks and PhyloNet's NETWORKS, or of other blocks."""
    labels = re.search(rf"\btaxlabels\b((?:\s++|{_WORD})*+);", text, re.IGNORECASE)
    taxa = nexus_words(labels[1]) if labels else []
    if (splits := _SPLITS_BLOCK.search(text)) and not re.search(r"(?i)begin\s+trees", text):
        raise network_error("the file holds splits, as SplitsTree writes them", splits.start())
    at = 0
    while opened := past_opening(text, block, at):
        at = opened
        names = {str(number): name for number, name in enumerate(taxa, 1)}
        names |= {name: name for name in taxa}
        while (at := skip_blanks(text, at)) < len(text):
            word = re.split(r"\W", text[at : at + 12].lower())[0]
            if word in ("end", "endblock"):
                break
            if word == "translate":
                table, at = _translation(text, at + len(word))
                names = names | table
            elif word in ("tree", "utree", "network"):
                if not (head := _TREE_HEAD.match(text, at)):
                    raise Error("this tree has no = before it", offset=at)
                yield partial(_translated, text, head.end(), names, block == _TREES)
                at = _past_statement(text, head.end() - 1)
            else:
                at = max(at + 1, _past_statement(text, at))


def nexus_words(text: str) -> list[str]:
    """The words, without quotes and comments."""
    words = [word for word in re.findall(_WORD, text) if word[0] != "["]
    return [unquoted(word) if word[0] == word[-1] in "'\"" and word[1:] else word for word in words]


def _translation(text: str, at: int) -> tuple[dict[str, str], int]:
    table: dict[str, str] = {}
    entry = re.compile(rf"((?:\s++|{_WORD})*+)([,;])")
    while match := entry.match(text, at):
        words, at = nexus_words(match[1]), match.end()
        if len(words) == 1 or (words and words[0] in table):
            raise Error(
                "each entry of a translate table is a new key and its name", offset=match.start(2)
            )
        if words:
            table[words[0]] = " ".join(words[1:])
        if match[2] == ";":
            return table, at
    raise Error("this translate table has no end", offset=at)


def _translated(text: str, at: int, names: dict[str, str], numbers_are_keys: bool) -> Clade:
    root = newick.read(text, at)
    unknown = [leaf for leaf in root.leaves() if leaf.isdigit() and leaf not in names]
    if unknown and numbers_are_keys:
        fault = f"no translate table or taxa block names {listed(unknown)}"
        warn(f"{fault}, so the numbers are the names", stacklevel=2)
    for clade in root.preorder():
        if not clade.children:
            clade.label = names.get(clade.label, clade.label)
    return root
