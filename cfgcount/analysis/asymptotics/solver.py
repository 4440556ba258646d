"""Takes a BlockSystem, and gives its singularity: roughly first, and then to any precision."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property

import gmpy2
from gmpy2 import mpfr

from cfgcount import progress
from cfgcount.analysis.asymptotics import singularity
from cfgcount.analysis.asymptotics.evaluation import BlockSystem, Diverges, Evaluator
from cfgcount.analysis.asymptotics.expansion import Expansion
from cfgcount.analysis.asymptotics.masses import Mass, longest
from cfgcount.analysis.asymptotics.periods import Periods
from cfgcount.analysis.asymptotics.singularity import Singularity
from cfgcount.errors import Error

_GUARD_BITS = 100
_DOUBLE_BITS = 53
_ROUGH_BITS = 64  # where doubles lack the range, or the functions of sets and cycles
_FLOAT_COEFFICIENT_BITS = 60  # Doubles are tried on coefficients of at most so many bits.
_BITS_A_COEFFICIENT_BIT = 4  # Large coefficients can put two singularities very close.
_MAX_COEFFICIENT_BITS = 5000  # that raise the precision
_CHEAP_LEVELS = 400  # about a second for a small spec
_RETRIES = 3  # doublings of the precision. JSON in Unicode needs one to part two singularities.
_FAILURES = (Diverges, ZeroDivisionError, OverflowError)


def least_bits(digits: int) -> int:
    """The precision that so many digits take, were all singularities far apart."""
    return math.ceil(digits * math.log2(10)) + _GUARD_BITS


class Solver:
    """`guess` gives the binary logarithm of a z near the radius."""

    def __init__(self, equations: BlockSystem, guess: Callable[[], float]) -> None:
        self.equations, self._guess = equations, guess
        parts = (c if isinstance(c, Mass) else (c,) for c, _ in equations.monomials)
        self._coefficient_bits = longest(number for part in parts for number in part)

    @cached_property
    def periods(self) -> Periods:
        """Of all nodes."""
        return Periods(self.equations.system)

    def bits_for(self, digits: int) -> int:
        """The precision at which to look for so many digits first."""
        closeness = _BITS_A_COEFFICIENT_BIT * min(self._coefficient_bits, _MAX_COEFFICIENT_BITS)
        needed = least_bits(digits)
        while closeness and not self.affords(needed + closeness):
            closeness //= 2
        return needed + closeness

    def affords(self, bits: int) -> bool:
        """Whether a run at this precision has so few levels that it is cheap to make sure."""
        levels = self.equations.levels
        if not levels or not self.rough:
            return True
        return len(levels.needed(levels.depth(self.rough.point.z, bits))) <= _CHEAP_LEVELS

    @contextmanager
    def precision(self, bits: int) -> Iterator[Evaluator]:
        """Within it, mpfr and the evaluator have so many bits."""
        with (
            gmpy2.context(precision=bits, trap_divzero=True),
            progress.task("locating the singularity") as report,
        ):
            yield Evaluator(self.equations, mpfr, bits, lambda: report(0))

    @cached_property
    def rough(self) -> Singularity | None:
        """To about 12 digits, or None if low precision cannot do it."""
        groups, found = self.equations.groups, None
        if self._coefficient_bits <= _FLOAT_COEFFICIENT_BITS and all(g.is_pair for g in groups):
            with suppress(*_FAILURES), progress.task("locating the singularity") as report:
                doubles = Evaluator(self.equations, float, _DOUBLE_BITS, lambda: report(0))
                found = self._first_failure(doubles)
        if groups and not found:
            with suppress(*_FAILURES), self.precision(_ROUGH_BITS) as evaluator:
                found = self._first_failure(evaluator)
        return found

    def _first_failure(self, evaluator: Evaluator) -> Singularity | None:
        for found in singularity.candidates(evaluator, self._guess()):
            with suppress(Diverges):
                if len(self.equations.below(found.block)) + 1 < len(self.equations.blocks):
                    evaluator.at(found.point.z * (1 - evaluator.noise), found.inside)
                return found
        return None

    @contextmanager
    def located(
        self, bits: int, start: Singularity | None
    ) -> Iterator[tuple[Evaluator, Singularity, Expansion]]:
        """With so many bits, or more if need be, from a less precise `start`. Raises an Error."""
        for _ in range(_RETRIES + 1):
            with self.precision(bits) as evaluator:
                if found := self._expand(evaluator, start):
                    yield evaluator, *found
                    return
            bits *= 2
            if not self.affords(bits):
                break
        raise Error("the singularity of this spec could not be located")

    def _expand(
        self, evaluator: Evaluator, start: Singularity | None
    ) -> tuple[Singularity, Expansion] | None:
        if start:
            with suppress(*_FAILURES):
                found = singularity.refine(evaluator, start)
                return found, Expansion(evaluator, self.periods, found)
        for found in singularity.candidates(evaluator, self._guess()):
            with suppress(*_FAILURES):
                return found, Expansion(evaluator, self.periods, found)
        return None
