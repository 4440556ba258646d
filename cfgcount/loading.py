"""A spec as the user gives it → its checked Program, from the cache if it is there."""

from __future__ import annotations

from typing import NamedTuple

from cfgcount.cache import Entry
from cfgcount.compiler import reader
from cfgcount.compiler.erase import Erased
from cfgcount.compiler.translate import Translation
from cfgcount.compiler.wellfounded import checked, plainly_sound
from cfgcount.errors import Error
from cfgcount.importers.syntax import OURS, narrowed, normalized, parse, syntax_of
from cfgcount.ir.program import Program
from cfgcount.spec.spec import Spec, origin_of, with_options


class Given(NamedTuple):
    """The arguments of `compile` that say which spec is meant."""

    spec: Spec | str
    start: str | None
    labelled: bool
    file: str | None

    def parsed(self) -> Spec:
        """With its options. Raises an Error if the text is no spec."""
        spec = self.spec
        if isinstance(spec, str):
            spec = parse(spec, file=self.file, labelled=self.labelled, syntax=OURS)
        return with_options(spec, self.start, self.labelled)

    def chained(self) -> Program:
        """The program whose repeats are chains, on which the order of objects rests."""
        return Translation(self.parsed(), chains=True).program


def imported(given: Given, syntax: str | None, alphabet: str | None) -> Given:
    """With a Spec in place of a text that is in another syntax, or is to be narrowed.

    So the cache and a pickle hold the result, which depends on no file that the text imports.
    """
    spec, start, labelled, file = given
    if isinstance(spec, Spec):
        if syntax is not None:
            raise Error("syntax goes with a text, not with a Spec")
        return given._replace(spec=narrowed(spec, alphabet))
    if syntax_of(file, syntax) == OURS and alphabet is None:
        return given
    spec = parse(spec, file=file, labelled=labelled, syntax=syntax, alphabet=alphabet, start=start)
    return given._replace(spec=spec, start=None)


class Loaded(NamedTuple):
    """A well-founded program, and what came with it."""

    given: Given
    program: Program
    entry: Entry | None  # its place in the cache
    erased: Erased | None  # its equations without weights, where checking has made them anyway
    plain: Loaded | None = None  # what this was made from by `showing`, and for which names
    shown: frozenset[str] = frozenset()

    def showing(self, names: set[str]) -> Loaded:
        """One in which no automaton of an imported grammar hides a use of these rules."""
        plain = self.plain or self
        spec = plain.given.spec
        if isinstance(spec, str) or not (origin := origin_of(spec)).as_read:
            return self
        wanted = origin.as_read.hidden & {origin.renamed.get(name, name) for name in names}
        if wanted == self.shown:
            return self
        if not wanted:
            return plain
        from cfgcount.importers.finishing import keeping

        loaded = load(plain.given._replace(spec=keeping(spec, wanted)), cache=False)
        return loaded._replace(plain=plain, shown=wanted)


def load(given: Given, cache: bool) -> Loaded:
    """Raises an Error, with its place, for a fault in the spec."""
    entry = _entry(given) if cache else None
    if entry and (program := entry.program()):
        return Loaded(given, program, entry, None)
    program, erased = _read(given) or _translated(given)
    if entry:
        entry.store_program(program)
    return Loaded(given, program, entry, erased)


def _entry(given: Given) -> Entry:
    spellings = dict(origin_of(given.spec).spellings) if isinstance(given.spec, Spec) else {}
    return Entry(str(given.spec), given.start, given.labelled, spellings)


def _read(given: Given) -> tuple[Program, Erased] | None:
    """By the fast reader, if it takes this text and the spec has no fault."""
    if not isinstance(given.spec, str):
        return None
    program = reader.read(normalized(given.spec), given.start, given.labelled)
    if program and (erased := plainly_sound(program)):
        return program, erased
    return None


def _translated(given: Given) -> tuple[Program, Erased]:
    translation = Translation(given.parsed())
    return translation.program, checked(translation)
