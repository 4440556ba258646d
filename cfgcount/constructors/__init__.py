"""Sets, multisets and cycles. Each file holds the counting and the sampling of one constructor.

A constructor of the language is the module of its name in lower case. That has the classes `Unlabelled`
and `Labelled`; in place of one that does not exist, it has the name of the constructor to use instead.
"""

from __future__ import annotations

from importlib import import_module

from cfgcount.constructors.contract import Constructor
from cfgcount.errors import Error


def find(name: str, labelled: bool) -> type[Constructor]:
    module = import_module(f"{__name__}.{name.lower()}")
    found: type[Constructor] | str = module.Labelled if labelled else module.Unlabelled
    if isinstance(found, str):
        kind = "a labelled spec" if labelled else "a spec without the line labelled"
        raise Error(f"{name} does not go in {kind}: use {found}")
    return found
