"""Samplers of one size + quotas → a sampler of the objects that meet the quotas.

It draws until an object meets them, with the tokens of quota i weighing e^θᵢ times as much. All
objects that meet the quotas gain the same factor, so their odds are exact whatever θ is.

The share that is kept is (their weight) / e^height, where height = log Z(θ) − θ · numbers. This is
convex, and Newton's method lowers it. The height comes from the sampler's tables, and its gradient
and Hessian from trial objects. Their key is fixed, so θ depends on neither seed nor threads.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Sequence

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq
from numpy.typing import NDArray

from cfgcount import progress
from cfgcount.analysis.statistics.population import Population, scaled
from cfgcount.analysis.statistics.quotas import Quota
from cfgcount.compiler.erase import Weights
from cfgcount.counting.forecast import log2_factorial
from cfgcount.kernel.workers import Control
from cfgcount.sampling import output
from cfgcount.sampling.native import NativeSampler, Phrasebook
from cfgcount.sampling.productions import END_OF_OBJECT, Productions
from cfgcount.sampling.sampler import ExactSampler

Vector = NDArray[np.float64]

_TRIAL_KEY = hashlib.sha256(b"cfgcount trials").digest()
_TRIALS, _TRIALS_A_QUOTA = 48, 16  # at each step; their noise then costs under 5% of the share
_CLOSE = 0.3  # The search ends where a step promises to lower the height by half of this.
_STEPS = 60
_FIRST_STRIDE, _LONGEST_STRIDE = 2.0, 256.0  # the most that one step changes a θ
_ENOUGH_HITS = 8  # to know the share within a factor of two
_PATIENCE = 30  # times the draws that a bell curve would need for one hit
_TRIAL_SECONDS = 3.0  # the most for measuring the share
_BATCH_PHRASES = 2**18  # a few milliseconds, so that Ctrl-C is heard
_CALL_PHRASES = 500  # So many cost as much as calling the kernel and tallying its batch.
# For each phrase of an object, measured on histories and trees of sizes 30 to 1,000.
_KERNEL_SECONDS, _PYTHON_SECONDS = 6e-8, 1.5e-5


class Tally:
    """By how much each of some objects misses each quota."""

    def __init__(self, productions: Productions, quotas: Sequence[Quota]) -> None:
        self.quotas, self.labelled = quotas, productions.program.labelled
        self.book = output.numbered(productions)
        self.numbers = np.array([quota.number for quota in quotas])
        self._held = [
            np.array([sum(token in quota.tokens for token in held) for held in productions.held])
            for quota in quotas
        ]

    def misses(self, batch: bytes) -> NDArray[np.int64]:
        """A row for each object of a batch that is written with `book`."""
        phrases = np.frombuffer(batch, np.intc)
        if self.labelled:
            phrases = phrases[phrases >= 0]
        starts = np.append(0, np.flatnonzero(phrases == END_OF_OBJECT)[:-1] + 1)
        columns = [np.add.reduceat(held.take(phrases), starts) for held in self._held]
        misses: NDArray[np.int64] = np.stack(columns, axis=1) - self.numbers
        return misses


class RejectionSampler:
    """`draws` is about how many it takes for one object: infinite, until `measure` finds one."""

    def __init__(self, inner: ExactSampler | NativeSampler, tally: Tally, tilt: Vector) -> None:
        self.n, self.tilt = inner.n, tilt
        self.native = isinstance(inner, NativeSampler)
        self._inner, self._tally = inner, tally
        self.draws = math.inf
        log2_total = inner.log2(self.n) + tally.labelled * log2_factorial(self.n)
        self.height = log2_total * math.log(2) - float(tilt @ tally.numbers)
        self._length = 1.0  # the phrases of an object
        self._bell_draws = 1.0

    @property
    def seconds(self) -> float:
        """For one object."""
        return self.draws * self._draw_seconds

    @property
    def _draw_seconds(self) -> float:
        return self._length * (_KERNEL_SECONDS if self.native else _PYTHON_SECONDS)

    def newton_step(self) -> Vector | None:
        """The change of θ that trial objects suggest, or None if θ is good enough."""
        trials = _TRIALS + _TRIALS_A_QUOTA * len(self.tilt)
        rows, phrases, size = [], 0, math.ceil(_BATCH_PHRASES / (self.n + 1))
        for first in range(0, trials, size):
            indices = range(first, min(first + size, trials))
            batch = self._inner.draw(self._tally.book, _TRIAL_KEY, indices, Control())
            phrases += len(batch) // np.dtype(np.intc).itemsize
            rows.append(self._tally.misses(batch))
        self._length = phrases / trials
        misses = np.concatenate(rows)
        gradient, identity = misses.mean(axis=0), np.identity(len(self.tilt))
        centred = misses - gradient
        covariance = centred.T @ centred / trials
        self._bell_draws = math.sqrt(np.linalg.det(2 * math.pi * covariance + identity))
        # The ridge stands for the objects that are too rare to be among the trials.
        ridge = 1 / trials + 1e-12 * covariance.max()
        step = np.linalg.solve(covariance + ridge * identity, -gradient)
        return step if -step @ gradient > _CLOSE else None

    def measure(self) -> None:
        """Sets `draws` from trial objects, if any of them meets the quotas."""
        most = min(_PATIENCE * self._bell_draws, _TRIAL_SECONDS / self._draw_seconds)
        drawn = hits = 0
        while drawn < most and hits < _ENOUGH_HITS:
            trials = range(drawn, drawn + self._batch(self._bell_draws))
            hits += len(self._hits(_TRIAL_KEY, trials, Control()))
            drawn = trials.stop
        self.draws = drawn / hits if hits else math.inf

    def _batch(self, draws: float) -> int:
        return math.ceil(min(draws, _BATCH_PHRASES / self._length))

    def _hits(self, key: bytes, indices: range, control: Control) -> list[int]:
        batch = self._inner.draw(self._tally.book, key, indices, control)
        if control.stopped:
            return []
        met = np.flatnonzero(~self._tally.misses(batch).any(axis=1))
        return [indices[at] for at in met]

    def draw(self, book: Phrasebook, key: bytes, indices: range, control: Control) -> bytes:
        """Each index has a key of its own, and gets the first object of that key that is a hit."""
        batch = self._batch(self.draws / 2 + self.native * _CALL_PHRASES / self._length)
        pieces = []
        for index in indices:
            own_key = hashlib.sha256(key + index.to_bytes(8)).digest()
            first = 0
            while not (hits := self._hits(own_key, range(first, first + batch), control)):
                if control.stopped:
                    return b""
                first += batch
            pieces.append(self._inner.draw(book, own_key, range(hits[0], hits[0] + 1), control))
        return b"".join(pieces)


def tilted(
    population: Population,
    tally: Tally,
    sampler_with: Callable[[Weights], ExactSampler | NativeSampler],
) -> RejectionSampler | None:
    """The sampler at a good θ, measured. None if the height proves that no object is a hit."""
    # Short factors keep exact tables short. θ must be finer than 1 / (a deviation), about 1 / √n.
    precision = 4 + population.n.bit_length() // 2

    def at(tilt: Vector) -> RejectionSampler:
        factors = [mpq(mpfr(gmpy2.exp(float(theta)), precision)) for theta in tilt]
        weights = population.weights
        for quota, factor in zip(tally.quotas, factors, strict=True):
            weights = scaled(weights, quota.tokens, factor)
        rounded = np.array([float(gmpy2.log(factor)) for factor in factors])
        return RejectionSampler(sampler_with(weights), tally, rounded)

    with progress.task("tuning the weights") as report, np.errstate(all="ignore"):
        best = at(np.zeros(len(tally.quotas)))
        step, stride = best.newton_step(), _FIRST_STRIDE
        for done in range(_STEPS):
            report(done / _STEPS)
            if step is None or stride < 2.0**-precision:
                break
            length = min(stride, abs(step).max())
            trial = at(best.tilt + step * length / abs(step).max())
            if trial.height >= best.height:
                stride = length / 4
                continue
            # A hit weighs at least 1 / scale, and e^height is at least the weight of all hits.
            if trial.height < -1 and trial.height < -1 - gmpy2.log(population.scale):
                return None
            best, step = trial, trial.newton_step()
            stride = min(2 * length, _LONGEST_STRIDE)
        best.measure()
    return best
