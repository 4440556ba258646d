"""The rules of a grammar of text, as an importer reads them → a Spec that can be counted.

What no word uses is dropped, repeats of empty text are taken out, and each rule that is regular
but ambiguous is made deterministic. That hides the rules within it, so it can be undone for them.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from warnings import warn

from cfgcount import limits
from cfgcount.errors import Error
from cfgcount.importers import automata, rules
from cfgcount.importers.dfa import Writer
from cfgcount.importers.repeats import well_founded
from cfgcount.importers.rules import Names, Rules
from cfgcount.spec.spec import AsRead, Origin, Spec, origin_of, with_origin

_LISTED = 3  # rules, in a note


def finished(
    given: Rules,
    start: str,
    refused: Mapping[str, Error],
    origin: Origin,
    states: Iterable[str] = (),
) -> Spec:
    """A symbol that is no rule is a mark, or else `refused`: its Error is raised if a word uses it.

    `states` are those of the rules that come from automata.
    """
    found = rules.trimmed(given, start)
    for name in _outside(found):
        if name in refused:
            raise refused[name]
    as_read = AsRead(found, frozenset(states))
    spec, changes = _countable(as_read, origin, kept=())
    if changes.too_large:
        warn(
            f"{listing(changes.too_large, origin)} cannot be made deterministic within the limit "
            f"of {limits.MAX_STATES:,} states, so a word may count once for each derivation",
            stacklevel=2,
        )
    as_read = as_read._replace(replaced=tuple(changes.replaced), hidden=frozenset(changes.hidden))
    return with_origin(spec, origin._replace(as_read=as_read))


def keeping(spec: Spec, names: Collection[str]) -> Spec:
    """A `finished` spec once more, but with no automaton that would hide a use of these rules."""
    origin = origin_of(spec)
    assert origin.as_read
    whole, changes = _countable(origin.as_read, origin, names)
    if restored := [name for name in origin.as_read.replaced if name not in changes.replaced]:
        warn(
            "a rule that you name is used within these ambiguous ones, which therefore stay as "
            f"they are written and make some words in several ways: {listing(restored, origin)}",
            stacklevel=2,
        )
    return with_origin(whole, origin)


def listing(names: list[str], origin: Origin) -> str:
    """Of rules, for a note."""
    names = list(dict.fromkeys(map(origin.spelled, names)))
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return ", ".join(names[:_LISTED]) + more


def _countable(
    as_read: AsRead, origin: Origin, kept: Collection[str]
) -> tuple[Spec, automata.Changes]:
    given = dict(as_read.rules)
    start, names = next(iter(given)), Names([*given, *_outside(given)])
    found, changes = automata.disambiguated(given, start, Writer(names), as_read.states, kept)
    found, blurred = well_founded(found, start, names)
    if lost := sorted(blurred.intersection(kept)):
        raise Error(
            f"the uses of {origin.spelled(lost[0])} cannot be counted: one word can have any "
            "number of them, since it can stand for itself, or be empty and repeat without end"
        )
    changes.hidden.update(blurred)
    return Spec(found, marks=_outside(found), by_length=True), changes


def _outside(found: Rules) -> list[str]:
    used = (name for body in found.values() for name in rules.symbols(body))
    return [name for name in dict.fromkeys(used) if name not in found]
