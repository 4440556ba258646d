"""count(n) ~ constant · growthⁿ · n^exponent, from the equations, by singularity analysis."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from decimal import Context, Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq

from cfgcount.analysis.asymptotics import barrier, misfit, singularity
from cfgcount.analysis.asymptotics.evaluation import Block, BlockSystem
from cfgcount.analysis.asymptotics.expansion import ESSENTIAL, Expansion, Germ
from cfgcount.analysis.asymptotics.periods import largest_size
from cfgcount.analysis.asymptotics.solver import Solver, least_bits
from cfgcount.analysis.asymptotics.sources import Sources
from cfgcount.analysis.asymptotics.truth import Truth
from cfgcount.compiler.erase import Weights
from cfgcount.errors import Error
from cfgcount.ir.program import Program
from cfgcount.ir.system import Number

_DOUBLINGS = 4  # of the precision, before what still varies is called unknown
_FEWEST_DOUBLINGS = 2  # where power sums make each cost over four times the last
_CHECK_SIZES = (1000, 300, 100, 30)  # The first that is quick is taken, or else the last.
_CHECK_SECONDS = 0.3
_MAX_LOG2_RATIO = 1000  # that a float holds
_MAX_DENOMINATOR = 2**64  # of an exponent that is given as a fraction
_DOUBLE_DIGITS = 17
_NOTE_DIGITS = 6
_SPARE_DIGITS = 12  # kept until the one rounding to decimal
_ZEROS_KEPT = 4  # A longer run at the end of a number is cut.
_NO_GROWTH = Decimal("0.0")


@dataclass(frozen=True)
class Asymptotics:
    """The formula holds for the sizes that are `residue` modulo `period`.

    If `labelled`, it is the formula of count(n) / n!. What is unknown is None, and `note` says why.
    The exponent is a Decimal only where it is no simple fraction. `rules` are those that the
    singularity comes from. At `check_size`, the formula is `check_ratio` times the true value. A
    finite class has growth 0, and so has a labelled one whose series converges everywhere.
    """

    growth: Decimal
    constant: Decimal | None = None
    exponent: Fraction | Decimal | None = None
    period: int | None = None
    residue: int | None = None
    rules: tuple[str, ...] = ()
    check_size: int | None = None
    check_ratio: float | None = None
    note: str = ""
    labelled: bool = False


class _Run(NamedTuple):
    """What one precision gives."""

    result: Asymptotics
    expansion: Expansion
    growth: Number
    constant: Number | None


class Analysis:
    """The singularity of one weighted program. A method raises an Error if it cannot be located."""

    def __init__(self, program: Program, weights: Weights) -> None:
        self.program = program
        self._sources = Sources(program, weights)
        self.system = self._sources.system
        self._truth = Truth(program, weights, self.system)
        self.equations = BlockSystem(self.system, program.labelled)
        self.solver = Solver(self.equations, lambda: self._guess)

    @cached_property
    def _guess(self) -> float:
        return singularity.first_guess(self._truth.log2_counts(singularity.GUESS_SIZE))

    # Which kind of class it is

    @cached_property
    def _converges_everywhere(self) -> bool:
        unbounded = {group.constructor for group in self.equations.groups if group.high is None}
        recursive = any(block.cyclic for block in self.equations.blocks)
        return not recursive and not unbounded & {"MSet", "Cycle"}

    @cached_property
    def _recursions(self) -> Solver | None:
        """For the radius of the cyclic blocks, if there are any and groups do not feed back."""
        if not any(block.cyclic for block in self.equations.blocks):
            return None
        return Solver(barrier.without_groups(self.equations), lambda: 0.0)

    @cached_property
    def _at_barrier(self) -> bool:
        """Whether the radius is too near the barrier for power sums, but known without them."""
        levels = self.equations.levels
        if not levels or barrier.groups_feed_back(self.equations):
            return False
        if not levels.usable or not self._recursions:
            return True
        radius, _ = self._radius_of_recursions(_DOUBLE_DIGITS)
        return bool(gmpy2.log2(radius) >= levels.log_limit)

    def _radius_of_recursions(self, digits: int) -> tuple[Number, list[Block]]:
        solver = self._recursions
        if solver is None:
            return math.inf, []
        with solver.located(solver.bits_for(digits), solver.rough) as (_, found, expansion):
            return found.point.z, expansion.critical

    @property
    def expandable(self) -> bool:
        """Whether the radius is finite, and `solver` can evaluate the series there."""
        if self._converges_everywhere or self._at_barrier:
            return False
        levels = self.equations.levels
        return not levels or (levels.usable and self.solver.rough is not None)

    # The results

    def growth(self) -> tuple[float, tuple[str, ...]]:
        """To about 12 digits, and the rules that it comes from."""
        rough = self.solver.rough if self.expandable else None
        growth: float | Decimal
        if rough:
            growth, rules = 1 / rough.point.z, self._sources.rules([rough.block])
        else:
            exact = self.asymptotics(_DOUBLE_DIGITS)
            growth, rules = exact.growth, exact.rules
        if growth and not 0 < float(growth) < math.inf:
            raise Error(f"the growth, {growth:.3g}, is past the range of a float; use asymptotics")
        return float(growth), rules

    def asymptotics(self, digits: int) -> Asymptotics:
        """The formula, or what is known of it, to so many significant digits."""
        if self._converges_everywhere:
            result = Asymptotics(_NO_GROWTH, note=self._why_no_growth())
        elif self._at_barrier:
            result = self._growth_at_barrier(digits)
        else:
            result = self._settled(digits)
        return replace(result, labelled=self.program.labelled)

    def _why_no_growth(self) -> str:
        if self.system.least[self.system.root] is None:
            return "The class is finite: it has no objects at all."
        largest = largest_size(self.system)
        if largest < math.inf:
            return f"The class is finite: it has no object of a size over {gmpy2.mpz(largest)}."
        if not self.program.labelled:
            return "The class is finite."
        return (
            "The series converges everywhere, so count(n) / n! falls faster than any exponential. "
            "That takes a saddle point, not a singularity, and is not expanded."
        )

    def _growth_at_barrier(self, digits: int) -> Asymptotics:
        levels = self.equations.levels
        assert levels
        radius, blocks = self._radius_of_recursions(digits)
        multisets = [
            block
            for block in self.equations.blocks
            if any(group.constructor == "MSet" and group.high is None for _, group in block.groups)
        ]
        distinct = any(group.constructor == "PSet" for group in self.equations.groups)
        if multisets and distinct and levels.weighted:
            raise Error(_OUT_OF_REACH)
        with gmpy2.context(precision=least_bits(digits)):
            if multisets and (wall := levels.barrier()) <= radius * (1 + mpfr(10) ** -digits):
                radius, blocks = min(radius, wall), multisets
            growth = _decimal(1 / radius, digits)
        note = _AT_BARRIER if levels.usable else _EMPTY_ITEMS
        return Asymptotics(growth, rules=self._sources.rules(blocks), note=note)

    def _settled(self, digits: int) -> Asymptotics:
        """Doubles the precision until two runs print alike. A tie must survive every doubling."""
        if not self.expandable:
            raise Error(_OUT_OF_REACH)
        found, results = self.solver.rough, []
        bits, doublings = self.solver.bits_for(digits), _DOUBLINGS
        while doublings > _FEWEST_DOUBLINGS and not self.solver.affords(bits << doublings):
            doublings -= 1
        for doubling in range(doublings + 1):
            with self.solver.located(bits, found) as (evaluator, found, expansion):
                bits = 2 * evaluator.bits
                run = self._read_off(1 / found.point.z, expansion, digits)
                results.append(run.result)
                tied = len(expansion.critical) > 1 and doubling < doublings
                if results[-2:] == [run.result] * 2 and not tied:
                    return self._checked(run)
        before, last = results[-2:]
        if before.growth != last.growth:
            raise Error("the growth of this spec could not be settled to so many digits")
        note = "The kind of singularity could not be settled."
        return Asymptotics(last.growth, rules=last.rules, note=note)

    def _read_off(self, growth: Number, expansion: Expansion, digits: int) -> _Run:
        germ = expansion.germs[self.system.root]
        first, period = self.solver.periods.tails[self.system.root] or (0, 1)
        result = Asymptotics(
            _decimal(growth, digits),
            rules=self._sources.rules(expansion.critical),
            note=_why_no_formula(germ, period),
        )
        if result.note:
            return _Run(result, expansion, growth, None)
        constant = _constant(germ, period)
        if not (gmpy2.is_finite(constant) and constant > 0):
            result = replace(result, note="The constant is past the range of the arithmetic.")
            return _Run(result, expansion, growth, None)
        exponent = -Fraction(germ.order) - 1
        simple = exponent.denominator <= _MAX_DENOMINATOR
        result = replace(
            result,
            constant=_decimal(constant, digits),
            exponent=exponent if simple else _decimal(mpfr(mpq(exponent)), digits),
            period=period,
            residue=first % period,
        )
        return _Run(result, expansion, growth, constant)

    def _checked(self, run: _Run) -> Asymptotics:
        """With the ratio to a true count, and the reason if that is far from 1."""
        result = run.result
        if result.period is None or result.residue is None or result.exponent is None:
            return result
        quick = (n for n in _CHECK_SIZES if self._truth.is_quick(n, _CHECK_SECONDS))
        n = next(quick, _CHECK_SIZES[-1])
        n -= (n - result.residue) % result.period
        true = self._truth.log2_counts(n) if n > 0 else []
        if not true or not math.isfinite(true[n]):
            return result
        exponent = mpq(Fraction(result.exponent))
        log_constant, log_growth = gmpy2.log2(run.constant), gmpy2.log2(run.growth)
        sizes = range(n, 0, -result.period)[: misfit.NEIGHBOURS][::-1]
        excesses = [
            float(log_constant + k * log_growth + exponent * gmpy2.log2(k) - true[k]) for k in sizes
        ]
        if abs(excesses[-1]) > misfit.FAR:
            rival = run.expansion.nearest_rival()
            named = rival and (rival[0], self._sources.rules([rival[1]])[0])
            result = replace(result, note=misfit.reason(n, excesses, named))
        if abs(excesses[-1]) > _MAX_LOG2_RATIO:
            return result
        return replace(result, check_size=n, check_ratio=float(f"{2 ** excesses[-1]:.6g}"))


_AT_BARRIER = (
    "At this radius, or too near it, an item of a set weighs as much as its own copies, so that "
    "all the symmetries of the set count, as they do for partitions. That is not expanded."
)
_EMPTY_ITEMS = "A PSet with no max is not expanded if its items can have size 0."
_OUT_OF_REACH = (
    "the singularity of this spec could not be located: it lies where the symmetries of its sets "
    "or cycles do not fade, as happens with a growth near 1, with an item of great weight, or in "
    "a PSet with no max whose items can have size 0"
)


def _why_no_formula(germ: Germ, period: int) -> str:
    if germ.order == ESSENTIAL:
        return (
            "The singularity is essential, as for the exponential of a pole: the counts have a "
            "factor that outgrows every power of n. That is not expanded."
        )
    if any(period % order for order in germ.roots):
        modulus = math.lcm(*germ.roots)
        return f"Several singularities dominate, so the counts may swing with n modulo {modulus}."
    logs = germ.logs - (germ.order == 0)
    if logs:
        power = f"(log n)^{logs}" if logs > 1 else "log n"
        exponent = _decimal(mpfr(-mpq(germ.order) - 1), _NOTE_DIGITS)
        return (
            "The formula has no place for a logarithm, and the leading term is "
            f"{_constant(germ, period):.{_NOTE_DIGITS}g} · growth^n · "
            f"n^{str(exponent).removesuffix('.0')} · {power}."
        )
    return ""


def _constant(germ: Germ, period: int) -> Number:
    """By the transfer theorem of Flajolet and Odlyzko."""
    factor = 1 / abs(gmpy2.gamma(-mpq(germ.order))) if germ.order else germ.logs
    return period * germ.amplitude * factor


def _decimal(value: mpfr, digits: int) -> Decimal:
    """Correctly rounded. A long run of closing zeros is cut, so that 4 prints as 4.0."""
    mantissa, exponent, _ = abs(value).digits(10, digits + _SPARE_DIGITS)
    context = Context(prec=digits, Emax=10**9, Emin=-(10**9))
    _, kept, last = context.create_decimal(f"0.{mantissa}e{exponent}").as_tuple()
    zeros = len(kept) - len(bytes(kept).rstrip(b"\0"))
    cut = max(0, min(zeros, -int(last) - 1)) if zeros > _ZEROS_KEPT else 0
    return Decimal((int(value < 0), kept[: len(kept) - cut], int(last) + cut))
