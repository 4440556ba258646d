"""Exact counts and exactly uniform samples of the objects of a grammar."""

from cfgcount.errors import Error
from cfgcount.files import open_output, read_text
from cfgcount.formats.custom import Format
from cfgcount.formats.term import Term
from cfgcount.grammar import Grammar, compile
from cfgcount.spec.expr import Expr
from cfgcount.spec.parser import parse
from cfgcount.spec.spec import Spec
from cfgcount.version import VERSION as __version__

__all__ = [
    "Error",
    "Expr",
    "Format",
    "Grammar",
    "Spec",
    "Term",
    "__version__",
    "compile",
    "open_output",
    "parse",
    "read_text",
]
