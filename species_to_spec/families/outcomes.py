"""A Study, one family and what is asked of it → an Outcome. This is all that a worker does."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Protocol

from gmpy2 import mpz

from cfgcount import Error, Grammar
from species_to_spec.families.study import Study

NO_HISTORY = "no history of this model fits"
NO_GENES = "it has no genes"


class Family(Protocol):
    """What is known of a family, such as its gene tree. It must pickle."""

    @property
    def name(self) -> str:
        """For the table."""

    @property
    def size(self) -> int | None:
        """The number of genes, or None if it is unknown."""

    @property
    def gene_names(self) -> Sequence[str] | None:
        """By the numbers that sampled atoms have, from 1; or None if the genes have no names."""

    @property
    def note(self) -> str:
        """What the user should know of how it was taken."""

    def condition(self, study: Study, grammar: Grammar) -> Any:
        """The backend's result, or None if nothing fits. Raises an Error for a bad family."""


class Request(NamedTuple):
    """What is wanted beside a family's row. The functions must pickle.

    `details` gets the family and the traced grammar's result. `samples` gets the family, its
    place in the input and the plain grammar's result. Both get the Study first, and give text.
    """

    branches: bool = False
    details: Callable[[Study, Any, Any], Iterable[str]] | None = None
    samples: Callable[[Study, Family, int, Any], Iterable[str]] | None = None
    sample_count: int = 0

    @property
    def traced(self) -> bool:
        """Whether this takes the traced grammar."""
        return self.branches or self.details is not None


class Outcome(NamedTuple):
    """A family's row, and what was requested. What is unknown is None."""

    name: str
    genes: int | None
    cost: Any
    count: Any
    means: dict[str, float]  # of each mark
    note: str
    by_terminal: dict[str, float] | None = None  # the means of the traced grammar
    details: Iterable[str] = ()
    samples: Iterable[str] = ()

    @property
    def failed(self) -> bool:
        """Whether the family is bad. Then `note` has the cause."""
        return self.count is None


def work_out(study: Study, request: Request, place: int, family: Family) -> Outcome:
    """A fault of the family goes into its note. Details and samples are made as they are read."""
    try:
        found = family.condition(study, study.traced if request.traced else study.plain)
        if found is None or not found.count:
            cause = NO_GENES if family.size == 0 else NO_HISTORY
            return Outcome(family.name, family.size, None, mpz(0), {}, _noted(cause, family))
        by_terminal = found.means
        details = request.details(study, family, found) if request.details else ()
        samples: Iterable[str] = ()
        if request.samples:
            plain = family.condition(study, study.plain) if request.traced else found
            samples = request.samples(study, family, place, plain)
    except Error as error:
        cause = str(error).partition("\n")[0]  # without the excerpt
        return Outcome(family.name, family.size, None, None, {}, cause)
    return Outcome(
        family.name,
        family.size,
        found.cost,
        found.count,
        _by_mark(study, by_terminal),
        family.note,
        by_terminal if request.branches else None,
        details,
        samples,
    )


def _noted(note: str, family: Family) -> str:
    return f"{note}; {family.note}" if family.note else note


def _by_mark(study: Study, by_terminal: dict[str, float]) -> dict[str, float]:
    means, places = dict.fromkeys(study.model.marks, 0.0), study.places
    for terminal, mean in by_terminal.items():
        event = places[terminal].event
        if event in means:
            means[event] += mean
    return means
