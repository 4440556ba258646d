"""A spec as the user gives it → its checked Program, from the cache if it is there."""

from __future__ import annotations

from typing import NamedTuple

from cfgcount.cache import Entry
from cfgcount.compiler.erase import Erased
from cfgcount.compiler.translate import Translation
from cfgcount.compiler.wellfounded import checked
from cfgcount.importers.syntax import parse
from cfgcount.ir.program import Program
from cfgcount.spec.spec import Spec, with_options


class Given(NamedTuple):
    """The arguments of `compile` that say which spec is meant."""

    spec: Spec | str
    start: str | None
    labelled: bool
    file: str | None

    def parsed(self) -> Spec:
        spec = self.spec
        if isinstance(spec, str):
            spec = parse(spec, file=self.file, labelled=self.labelled)
        return with_options(spec, self.start, self.labelled)

    def chained(self) -> Program:
        """The program whose repeats are chains, on which the order of objects rests."""
        return Translation(self.parsed(), chains=True).program


class Loaded(NamedTuple):
    given: Given
    program: Program
    entry: Entry | None  # its place in the cache
    erased: Erased | None  # its equations without weights, where checking has made them anyway


def load(given: Given, cache: bool) -> Loaded:
    entry = Entry(str(given.spec), given.start, given.labelled) if cache else None
    if entry and (program := entry.program()):
        return Loaded(given, program, entry, None)
    translation = Translation(given.parsed())
    erased = checked(translation)
    if entry:
        entry.store_program(translation.program)
    return Loaded(given, translation.program, entry, erased)
