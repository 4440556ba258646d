"""A weighted program + a window of sizes → a sampler. It sets z, and kernel/boltzmann.c draws."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from threading import Lock

from gmpy2 import mpfr

from cfgcount import arithmetic, kernel, limits
from cfgcount.analysis.asymptotics.evaluation import BlockSystem, Diverges, Evaluator
from cfgcount.analysis.asymptotics.expansion import ESSENTIAL
from cfgcount.analysis.asymptotics.formula import Analysis
from cfgcount.analysis.asymptotics.masses import with_masses
from cfgcount.analysis.asymptotics.periods import largest_size
from cfgcount.analysis.asymptotics.truth import counts_within
from cfgcount.compiler.erase import Erased, Weights, erased
from cfgcount.compiler.lower import Lowered
from cfgcount.counting import choose
from cfgcount.counting.estimates import log2_counts
from cfgcount.errors import Error
from cfgcount.ir.program import Group
from cfgcount.ir.system import arrange
from cfgcount.kernel.jobs import SizeWindow, Walkable
from cfgcount.kernel.workers import Control, Stopped
from cfgcount.sampling.boltzmann.choices import Choices
from cfgcount.sampling.boltzmann.grammar import Packed
from cfgcount.sampling.collections.canonical import Canonical
from cfgcount.sampling.native import NativeSampler, Phrasebook, draw_on_kernel
from cfgcount.sampling.productions import Productions
from cfgcount.sampling.sampler import ExactSampler, sampler_for
from cfgcount.sampling.tablemap import TableMap

_TREE_LIKE = 0.4  # the n · (1 − z/ρ) of least work at a square root; a pole takes its order
_DIGITS = 10  # of the radius; the guard bits of the solver then cover the 64 of the odds
_PATIENCE = 100  # Some 4·n²/(the window's width) atoms come before a hit: this is 25 times that.
_LEAST_BUDGET = 10**6  # atoms: a hundredth of a second
_SECONDS_AN_ATOM = 1e-8
_BYTES_AN_ATOM = 50
_EXACT_SECONDS = 60  # the most that the tables of the exact method may take, where it stands in


class _Unsuited(Exception):
    """Boltzmann sampling does not apply, for the reason that the text completes "because"."""


class BoltzmannSampler:
    """Draws objects of these sizes, around n. Raises an Error if there are none within reach.

    Where Boltzmann sampling does not apply, or finds nothing, the exact method draws at the
    nearest size that has objects.
    """

    def __init__(
        self, productions: Productions, weights: Weights, analysis: Analysis, n: int, sizes: range
    ) -> None:
        self.n, self._sizes = n, sizes
        self._productions, self._program = productions, productions.program
        self._weights, self._analysis = weights, analysis
        self._lock = Lock()
        self._job: SizeWindow | None = None
        self._refusal = (
            f"no object of a size from {sizes[0]:,} to {sizes[-1]:,} turns up; "
            "they are rare, or there are none"
        )
        limits.require_memory(_BYTES_AN_ATOM * n, f"an object of size {n:,}")
        try:
            if self._window_meets_tail():
                self._job = self._boltzmann_job()
        except _Unsuited as reason:
            self._refusal = f"at this size --tolerance {reason}"
        if self._job is None:
            self._exact  # noqa: B018 (so that its error comes now)

    def _window_meets_tail(self) -> bool:
        """Whether the window holds one of the sizes that large objects have."""
        system, sizes = self._analysis.system, self._sizes
        least, tail = system.least[system.root], self._analysis.solver.periods.tails[system.root]
        if least is None or least > sizes[-1] or (tail is None and largest_size(system) < sizes[0]):
            raise self._none()
        if not choose.on_kernel():
            raise _Unsuited("needs the C kernel, which is not in use")
        return tail is not None and sizes[0] + (tail[0] - sizes[0]) % tail[1] <= sizes[-1]

    def _none(self) -> Error:
        sizes = f"{self._sizes[0]:,} to {self._sizes[-1]:,}"
        return Error(f"{self._program.name} has no objects of any size from {sizes}")

    def _boltzmann_job(self) -> SizeWindow:
        program, top = self._program, self._sizes[-1]
        packed, has_groups = self._grammar()
        expected = (top + 1) ** 2 / len(self._sizes)
        seconds, advice = expected * _SECONDS_AN_ATOM, "; raise --tolerance"
        limits.require_time(seconds, choose.FLOAT_SECONDS, "so narrow a window", advice)
        canonical, has_items = Canonical(self._productions), has_groups or program.labelled
        grammar = Walkable(
            nodes=packed.nodes,
            options=packed.options,
            digits=bytes(packed.digits),
            start=0,
            labelled=program.labelled,
            unsorted=has_groups,
            derivations=Phrasebook(canonical.derivations if has_items else []).packed,
            atoms=array("i", canonical.atoms if has_items else []),
        )
        budget = int(_PATIENCE * expected) + _LEAST_BUDGET
        return SizeWindow(grammar, packed.odds, low=self._sizes[0], high=top, budget=budget)

    def _grammar(self) -> tuple[Packed, bool]:
        """At a z just inside the radius, and whether it has sets or cycles."""
        program = self._program
        unlowered = erased(program, self._weights)
        system, places = arrange(with_masses(program, unlowered.equations), [program.start])
        kinds = {node.constructor for node in system.nodes if isinstance(node, Group)}
        if "PSet" in kinds:
            raise _Unsuited("does not go with PSet")
        equations = BlockSystem(system, program.labelled)
        with suppress(Diverges, Error, ArithmeticError):
            if self._analysis.expandable and (packed := self._packed(equations, unlowered, places)):
                return packed, bool(kinds)
        raise _Unsuited(
            "needs a pole, a root or a logarithm as the singularity of the spec, well before that "
            "of its multisets' symmetries; see what asymptotics says"
        )

    def _packed(
        self, equations: BlockSystem, unlowered: Erased, places: Sequence[int]
    ) -> Packed | None:
        """None if the singularity is essential, or too near that of the symmetries."""
        solver = self._analysis.solver
        with solver.located(solver.bits_for(_DIGITS), solver.rough) as (fine, found, expansion):
            order = expansion.germs[self._analysis.system.root].order
            push = mpfr(max(_TREE_LIKE, -float(order)))
            z = found.point.z * (1 - push / (self.n + 2 * push))
            plain = Evaluator(equations, mpfr, fine.bits, fine.tick)
            if order == ESSENTIAL or (plain.limit is not None and z > plain.limit):
                return None
            choices = Choices(self._productions, unlowered, places, plain.at(z, None))
            return Packed(choices.start, self._sizes[-1])

    @cached_property
    def _exact(self) -> ExactSampler | NativeSampler:
        program, weights, top = self._program, self._weights, self._sizes[-1]
        if not counts_within(program, weights, top, _EXACT_SECONDS):
            raise Error(self._refusal)
        counts = log2_counts(program, weights, top)
        inhabited = [size for size in self._sizes if counts[size] > -math.inf]
        if not inhabited:
            raise self._none()
        n = min(inhabited, key=lambda size: abs(size - self.n))
        lowered = Lowered(program, weights, n, use="samples")
        return sampler_for(TableMap(self._productions, lowered), n)

    def draw(self, book: Phrasebook, key: bytes, indices: range, control: Control) -> bytes:
        """The text of these objects, or of some of them if `control` is stopped."""

        def exactly(index: int) -> bytes:
            # This may be a worker, and the tables may be yet to fill.
            with suppress(Stopped), self._lock, control.obeyed(), arithmetic.standard():
                if not control.stopped:
                    # Other random numbers: these have proved unlucky, so they are not uniform.
                    return self._exact.draw(book, key[::-1], range(index, index + 1), control)
            return b""

        if self._job is None:
            return b"".join(exactly(index) for index in indices if not control.stopped)
        draw = kernel.native.draw_in_window
        return draw_on_kernel(draw, self._job, book, key, indices, control, exactly)
