"""Exact counts and exactly uniform samples of the objects of a grammar."""

from importlib import import_module
from typing import TYPE_CHECKING

from cfgcount.errors import Error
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

if TYPE_CHECKING:
    from cfgcount.files import open_output, read_text
    from cfgcount.formats.custom import Format
    from cfgcount.formats.term import Term
    from cfgcount.grammar import Grammar, compile
    from cfgcount.importers.syntax import parse
    from cfgcount.spec.expr import Expr
    from cfgcount.spec.spec import Spec
else:
    # Start-up is most of a short command's time, so each name is imported when it is first used.
    _HOMES = {
        "Expr": "spec.expr",
        "Format": "formats.custom",
        "Grammar": "grammar",
        "Spec": "spec.spec",
        "Term": "formats.term",
        "compile": "grammar",
        "open_output": "files",
        "parse": "importers.syntax",
        "read_text": "files",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'cfgcount' has no attribute {name!r}")
        return globals().setdefault(name, getattr(import_module(f"cfgcount.{_HOMES[name]}"), name))

    def __dir__() -> list[str]:
        return __all__
