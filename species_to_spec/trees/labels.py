"""The label of an inner node → the name in it, if it has one.

Programs use that label for whatever they know of the branch, so most labels are no names.
"""

from __future__ import annotations

import re

_VALUE = r"(?:[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?%?|(?i:-?nan|na)|[-*?])"
_SUPPORTS = rf"(?>{_VALUE})(?:[ ]?[/|;,:][ ]?(?>{_VALUE})?)*+"
_NO_NAME = re.compile(
    rf"""/?{_SUPPORTS}                     # RAxML's 95, IQ-TREE's 87.5/0.99/100
    | \[?&?\w[\w%-]*=.*                    # ASTRAL's [q1=0.65;pp1=1.0]
    | [<>@=]\ ?[0-9.].*                    # MCMCtree's calibrations: >.06<.08
    | (?:[BLUG]|S[NT]|S2N)[({{][-0-9.].*   # and B(.06, .08)
    | \#[A-Za-z]*[0-9]+                    # what is left of a hybrid in a displayed tree
    """,
    re.VERBOSE,
)
_SUPPORT_FIRST = re.compile(rf"(?>{_VALUE})(?:/(?>{_VALUE}))*+:\s*")  # GTDB's 100.0:f__X; g__Y
_RED_LAST = re.compile(r"\|RED=[0-9.]+$")  # PhyloRank's g__Y|RED=0.82
_SUPPORT_LAST = re.compile(rf"(Node[0-9]+)/{_SUPPORTS}")  # IQ-TREE's Node7/95/100


def name_in(label: str) -> str:
    """The label without its support values and annotations. A whole number may be a name."""
    if not label or label.isdigit():
        return label
    label = _RED_LAST.sub("", label)
    if _NO_NAME.fullmatch(label):
        return ""
    if support := _SUPPORT_FIRST.match(label):
        return label[support.end() :]
    numbered = _SUPPORT_LAST.fullmatch(label)
    return numbered[1] if numbered else label
