"""count(n) ~ constant · growthⁿ · n^exponent, from the equations."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from decimal import Context, Decimal
from fractions import Fraction
from functools import cached_property

import gmpy2
from gmpy2 import mpfr, mpq

from cfgcount import progress
from cfgcount.analysis.asymptotics import singularity
from cfgcount.analysis.asymptotics.evaluation import Block, BlockSystem, Diverges, Evaluator
from cfgcount.analysis.asymptotics.expansion import Expansion
from cfgcount.analysis.asymptotics.periods import Periods, largest_size
from cfgcount.analysis.asymptotics.singularity import Singularity
from cfgcount.compiler.erase import Weights, erased
from cfgcount.compiler.factoring import factored
from cfgcount.counting import bounds, choose
from cfgcount.errors import Error
from cfgcount.ir import graphs
from cfgcount.ir.program import Program, Union
from cfgcount.ir.system import Number, Sum, operands

_DOUBLINGS = 4  # of the precision, before what still varies is called unknown
_GUARD_BITS = 100
_FLOAT_BITS = 60  # Doubles are tried on coefficients of at most so many bits.
_CHECK_SECONDS = 0.3


@dataclass(frozen=True)
class Asymptotics:
    """The formula holds for the sizes that are `residue` modulo `period`. What is unknown is None.

    `rules` are those that the singularity comes from. At `check_size`, the formula is `check_ratio` times
    the true count. A finite class has growth 0.
    """

    growth: Decimal
    constant: Decimal | None = None
    exponent: Fraction | None = None
    period: int | None = None
    residue: int | None = None
    rules: tuple[str, ...] = ()
    check_size: int | None = None
    check_ratio: float | None = None
    note: str = ""


class Analysis:
    def __init__(self, program: Program, weights: Weights) -> None:
        equations = erased(program, weights).equations
        self._program = program
        graph = list(map(operands, equations.nodes))
        self._cycles = [
            c for c in graphs.components(graph, [program.start]) if c[1:] or c[0] in graph[c[0]]
        ]
        # A union of each cycle is kept as a root, so that a block can be traced back to its rules.
        unions = [
            min(i for i in cycle if graph[i][1:] and isinstance(equations.nodes[i], Sum))
            for cycle in self._cycles
        ]
        self.system = factored(equations, [program.start, *unions])
        self.equations = BlockSystem(self.system)
        self.finite = not self._cycles
        sizes = (max(c.numerator, c.denominator).bit_length() for c, _ in self.equations.monomials)
        self._coefficient_bits = max(sizes, default=0)

    def _rules(self, blocks: list[Block]) -> tuple[str, ...]:
        """The rules on these blocks' cycles, and those that hold a sequence which is one."""
        program = self._program
        members: set[int] = set()
        inside = {node for block in blocks for node in block.span}
        for cycle, root in zip(self._cycles, self.system.roots[1:], strict=True):
            members.update(cycle if root in inside else ())
        found = []
        for rule, name in enumerate(program.rules, 1):
            own = [rule]
            for index in own:
                node = program.nodes[index]
                parts = (
                    {part for parts in node.alternatives for part in parts}
                    if isinstance(node, Union)
                    else ()
                )
                own += [part for part in parts if part > len(program.rules) and part not in own]
            found += [name] * (not members.isdisjoint(own))
        return tuple(found)

    @cached_property
    def _guess(self) -> float:
        return singularity.first_guess(self.system)

    def _candidates(self, evaluator: Evaluator) -> Iterator[Singularity]:
        with progress.task("locating the singularity") as report:
            yield from singularity.candidates(evaluator, self._guess, lambda: report(0))

    @cached_property
    def rough(self) -> Singularity | None:
        """In doubles, to about 12 digits, where doubles can do it."""
        if self._coefficient_bits > _FLOAT_BITS:
            return None
        evaluator = Evaluator(self.equations, float, 53)
        with suppress(OverflowError, ZeroDivisionError):
            for found in self._candidates(evaluator):
                solved = {found.block, *self.equations.below(found.block)}
                with suppress(Diverges):
                    rest = [block for block in self.equations.blocks if block not in solved]
                    if rest:
                        evaluator.at(found.point.z * (1 - evaluator.noise), found.inside)
                    return found
        return None

    def growth(self) -> tuple[float, tuple[str, ...]]:
        if self.finite or not self.rough:
            exact = self.asymptotics(17)
            return float(exact.growth), exact.rules
        return 1 / self.rough.point.z, self._rules([self.rough.block])

    @contextmanager
    def precision(self, bits: int) -> Iterator[Evaluator]:
        with gmpy2.context(precision=bits, trap_divzero=True):
            yield Evaluator(self.equations, mpfr, bits)

    def expand(
        self, evaluator: Evaluator, start: Singularity | None
    ) -> tuple[Singularity, Expansion]:
        periods = Periods(self.system)
        with suppress(Diverges, ZeroDivisionError):
            if start:
                found = singularity.refine(evaluator, start)
                return found, Expansion(evaluator, periods, found)
        for found in self._candidates(evaluator):
            with suppress(Diverges, ZeroDivisionError):
                return found, Expansion(evaluator, periods, found)
        raise Error("the singularity of this spec could not be located")

    def base_bits(self, digits: int) -> int:
        """Large coefficients can put two singularities very close, so they raise the precision."""
        return (
            math.ceil(digits * math.log2(10)) + _GUARD_BITS + 4 * min(self._coefficient_bits, 5000)
        )

    def asymptotics(self, digits: int) -> Asymptotics:
        """Doubles the precision until two runs print alike. A tie between blocks must survive every doubling."""
        if self.finite:
            empty = self.system.least[self.system.root] is None
            end = (
                "objects at all"
                if empty
                else f"object of a size over {gmpy2.mpz(largest_size(self.system))}"
            )
            return Asymptotics(Decimal("0.0"), note=f"The class is finite: it has no {end}.")
        found, results = self.rough, []
        for doubling in range(_DOUBLINGS + 1):
            with self.precision(self.base_bits(digits) << doubling) as evaluator:
                found, expansion = self.expand(evaluator, found)
                result, growth, constant = self._read_off(found, expansion, digits)
            results.append(result)
            if results[-2:] == [result] * 2 and (
                len(expansion.critical) == 1 or doubling == _DOUBLINGS
            ):
                return self._checked(result, growth, constant)
        if results[-2].growth != result.growth:
            raise Error("the growth of this spec could not be settled to so many digits")
        return Asymptotics(
            result.growth, rules=result.rules, note="The kind of singularity could not be settled."
        )

    def _read_off(
        self, found: Singularity, expansion: Expansion, digits: int
    ) -> tuple[Asymptotics, Number, Number]:
        germ, growth = expansion.germs[self.system.root], 1 / found.point.z
        result = Asymptotics(_decimal(growth, digits), rules=self._rules(expansion.critical))
        first, period = Periods(self.system).tails[self.system.root] or (0, 1)
        if any(period % order for order in germ.roots):
            note = f"Several singularities dominate, so the counts may swing with n modulo {math.lcm(*germ.roots)}."
            return replace(result, note=note), growth, None
        constant = period * germ.amplitude / abs(gmpy2.gamma(-mpq(germ.order)))
        known = replace(result, constant=_decimal(constant, digits), exponent=-germ.order - 1)
        return replace(known, period=period, residue=first % period), growth, constant

    def _checked(self, result: Asymptotics, growth: Number, constant: Number) -> Asymptotics:
        if result.period is None or result.residue is None or result.exponent is None:
            return result
        n = next(
            (
                n
                for n in (1000, 300, 100)
                if choose.float_seconds(self.system.work(n)) < _CHECK_SECONDS
            ),
            30,
        )
        n -= (n - result.residue) % result.period
        true = bounds.bounds(self.system, n).log2(self.system.root, n) if n > 0 else -math.inf
        if not math.isfinite(true):
            return result
        excess = (
            float(gmpy2.log2(constant) + n * gmpy2.log2(growth))
            + result.exponent * math.log2(n)
            - true
        )
        return (
            replace(result, check_size=n, check_ratio=float(f"{2**excess:.6g}"))
            if abs(excess) < 1000
            else result
        )


def _decimal(value: Number, digits: int) -> Decimal:
    """Correctly rounded. A long run of closing zeros is cut, so that 4 prints as 4.0."""
    mantissa, exponent, _ = value.digits(10, digits + 12)
    rounded = Context(prec=digits, Emax=10**9, Emin=-(10**9)).create_decimal(
        f"0.{mantissa}e{exponent}"
    )
    _, kept, last = rounded.as_tuple()
    zeros = len(kept) - len(bytes(kept).rstrip(b"\0"))
    cut = max(0, min(zeros, -int(last) - 1)) if zeros > 4 else 0
    return Decimal((0, kept[: len(kept) - cut], int(last) + cut))
