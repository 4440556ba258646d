"""What Python gets for a run: each family's row, and the means to ask it for more."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Generic, TypeVar, overload

from cfgcount import Error
from species_to_spec import arguments
from species_to_spec.families import running, samples
from species_to_spec.families.branches import Branches, BranchSums
from species_to_spec.families.outcomes import Family, Outcome, Request, work_out
from species_to_spec.families.study import Study
from species_to_spec.histories.history import History
from species_to_spec.trees import seeds


class Result:
    """One family's `name`, `genes`, `cost`, `count`, `means` of each mark, and `note`.

    If it is bad, `failed` is true, `count` is None and `note` has the cause.
    """

    def __init__(self, study: Study, family: Family, place: int, outcome: Outcome) -> None:
        self._study = study
        self._family = family
        self._place = place
        self.name = outcome.name
        self.genes = outcome.genes
        self.cost = outcome.cost
        self.count = outcome.count
        self.means = outcome.means
        self.note = outcome.note
        self.failed = outcome.failed

    def samples(self, count: int, *, seed: int | None = None) -> Iterator[History]:
        """So many histories, exactly uniform or by weight. Raises an Error if it has none."""
        count = arguments.whole(count, "the number of samples")
        seed = seeds.settled(None if seed is None else arguments.whole(seed, "the seed"))
        if not self.count:
            raise Error(f"{self.name} has no history to draw: {self.note}")
        return samples.histories(self._study, self._family, self._place, count, seed)

    def branches(self) -> Branches:
        """From each branch to this family's means in the columns of `--branches`."""
        sums = BranchSums(self._study)
        outcome = work_out(self._study, Request(branches=True), self._place, self._family)
        sums.add(outcome.by_terminal)
        return sums.branches()

    def __repr__(self) -> str:
        figures = self.note if self.failed else f"cost {self.cost}, count {self.count}"
        return f"<{self.name}: {figures}>"


R = TypeVar("R", bound=Result)


class Results(Sequence[R], Generic[R]):
    """The Result of each family, in the order given."""

    def __init__(
        self,
        kind: type[R],
        study: Study,
        families: running.Families,
        threads: int,
        scheduler: str | None,
    ) -> None:
        self._study = study
        held = list(families.each)
        self._families = families._replace(each=held)
        self._threads = arguments.whole(threads, "the number of threads")
        if self._threads < 1:
            raise Error(f"the number of threads must be at least 1, not {threads}")
        if scheduler is not None:
            arguments.of_type(scheduler, str, "the scheduler is an address such as tcp://…")
        self._scheduler = scheduler
        self._results = [
            kind(study, held[place], place, outcome)
            for place, outcome in enumerate(self._outcomes(Request()))
        ]

    def _outcomes(self, request: Request) -> Iterator[Outcome]:
        with running.outcomes(
            self._study, request, self._families, self._threads, self._scheduler, processes=False
        ) as outcomes:
            yield from outcomes

    def branches(self) -> Branches:
        """From each branch to its means in the columns of `--branches`, over all families."""
        sums = BranchSums(self._study)
        for outcome in self._outcomes(Request(branches=True)):
            sums.add(outcome.by_terminal)
        return sums.branches()

    @overload
    def __getitem__(self, index: int) -> R: ...
    @overload
    def __getitem__(self, index: slice) -> list[R]: ...
    def __getitem__(self, index: int | slice) -> R | list[R]:
        return self._results[index]

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        return f"<Results of {len(self):,} famil{'y' if len(self) == 1 else 'ies'}>"
