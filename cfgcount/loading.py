"""A spec as the user gives it → its checked Program, from the cache if it is there."""

from __future__ import annotations

from typing import NamedTuple

from cfgcount.cache import Entry
from cfgcount.compiler import reader
from cfgcount.compiler.erase import Erased
from cfgcount.compiler.translate import Translation
from cfgcount.compiler.wellfounded import checked, plainly_sound
from cfgcount.importers.syntax import normalized, parse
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
            spec = parse(spec, file=self.file, labelled=self.labelled)
        return with_options(spec, self.start, self.labelled)

    def chained(self) -> Program:
        """The program whose repeats are chains, on which the order of objects rests."""
        return Translation(self.parsed(), chains=True).program


class Loaded(NamedTuple):
    """A well-founded program, and what came with it."""

    given: Given
    program: Program
    entry: Entry | None  # its place in the cache
    erased: Erased | None  # its equations without weights, where checking has made them anyway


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
