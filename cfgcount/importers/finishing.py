"""The rules of a grammar of text, as an importer reads them → a Spec that can be counted.

What no word uses is dropped, repeats of empty text are taken out, and each rule that is regular
but ambiguous is made deterministic.
"""

from __future__ import annotations

from collections.abc import Mapping
from warnings import warn

from cfgcount import limits
from cfgcount.errors import Error
from cfgcount.importers import automata, rules
from cfgcount.importers.dfa import Writer
from cfgcount.importers.repeats import well_founded
from cfgcount.importers.rules import Names, Rules
from cfgcount.spec.spec import Spec


def finished(
    given: Rules, start: str, refused: Mapping[str, Error], names: Names, writer: Writer
) -> Spec:
    """A symbol that is no rule is a mark, or else `refused`: its Error is raised if a word uses it.

    `writer` holds those of the rules that are automata already.
    """
    found = rules.trimmed(given, start)
    for name in _outside(found):
        if name in refused:
            raise refused[name]
    found, too_large = automata.disambiguated(found, start, writer)
    if too_large:
        warn(
            f"{', '.join(too_large)} cannot be made deterministic within the limit of "
            f"{limits.MAX_STATES:,} states, so a word may count once for each derivation",
            stacklevel=2,
        )
    found = rules.trimmed(well_founded(found, names), start)
    return Spec(found, marks=_outside(found), by_length=True)


def _outside(found: Rules) -> list[str]:
    used = (name for body in found.values() for name in rules.symbols(body))
    return [name for name in dict.fromkeys(used) if name not in found]
