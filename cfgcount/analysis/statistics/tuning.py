"""Weights that give chosen means.

With θ the logarithms of the factors, log Z(θ) − target · θ is convex. Its gradient is the means
less the targets, and its Hessian is the covariance, so Newton's method finds the minimum where
there is one.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import combinations_with_replacement

import gmpy2
import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from cfgcount import progress
from cfgcount.analysis.statistics.population import Population, scaled
from cfgcount.compiler import weights as weighting
from cfgcount.compiler.erase import Weights
from cfgcount.compiler.weights import Selector
from cfgcount.counting.bounds import SLACK
from cfgcount.errors import Error
from cfgcount.ir.system import Number

Vector = NDArray[np.float64]

_ACCURACY = 1e-8  # of the means, relative
_STRIDE = 3.0  # the most that one step changes a logarithm, where the given weights are near 1
_STEPS = 60  # and as many more for each tenfold of that, which goes to halving steps too long
_EXTREME = 25  # a logarithm that pushes a mean to the end of its range


def tune(
    population: Population, given: Mapping[Selector, Number], targets: Mapping[str, object]
) -> dict[str, Number]:
    """All weights: those given, each times the factors of the targets that cover it."""
    program = population.program
    means = {
        text: weighting.rational(value, f"the target of {text}") for text, value in targets.items()
    }
    chosen = {text: weighting.selected(program, text) for text in means}
    factors = dict.fromkeys(means, mpq(1))
    free = []
    for text in sorted(means, key=means.__getitem__):
        fewest, most = population.extent(chosen[text])
        if means[text] == fewest == 0 < most:
            factors[text] = mpq(0)
            forbidden = scaled(population.weights, chosen[text], 0)
            population = population.with_weights(forbidden)
        elif fewest < means[text] < most:
            free.append(text)
        elif not fewest == means[text] == most:
            span = (
                f"is always {most}"
                if fewest == most
                else f"can be strictly between {fewest} and {most}"
            )
            also = ", or 0" * (fewest == 0 < most) + ", given the targets of 0" * (
                0 in factors.values()
            )
            raise Error(
                f"the target {text}={targets[text]} cannot be reached: "
                f"at this size its mean {span}{also}"
            )
    statistics, wanted = (
        [chosen[text] for text in free],
        np.array([float(means[text]) for text in free]),
    )
    with np.errstate(all="ignore"):  # whatever the caller has set
        logarithms = _solve(population, population.weights, statistics, wanted)
    if logarithms is None:
        raise Error(_jointly(population, free, statistics, wanted))
    factors |= {
        text: mpq(Fraction(f"{gmpy2.exp(x):.8g}")) for text, x in zip(free, logarithms, strict=True)
    }
    named = {text: weighting.selectors(program, text) for text in means}
    found = {}
    for selector in [*given, *(selector for text in means for selector in named[text])]:
        covering = [other for other in given if other.covers(selector)]
        base = given[max(covering, key=lambda other: len(other.tags))] if covering else mpq(1)
        own = [
            factors[text] for text in means if any(other.covers(selector) for other in named[text])
        ]
        found[str(selector)] = base * math.prod(own)
    return found


def _evaluate(
    population: Population,
    weights: Weights,
    statistics: Sequence[frozenset[int]],
    logarithms: Vector,
) -> tuple[float, Vector, Vector]:
    """log Z, the means and the covariance."""
    for chosen, logarithm in zip(statistics, logarithms, strict=True):
        weights = scaled(weights, chosen, population.inexact(gmpy2.exp(logarithm)))
    indices = range(len(statistics))
    keys = [key for size in range(3) for key in combinations_with_replacement(indices, size)]
    sums = population.sums(weights, statistics, keys, [SLACK])[0]
    means = [sums[i,] / sums[()] for i in indices]
    covariance = [
        [float(sums[min(i, j), max(i, j)] / sums[()] - means[i] * means[j]) for j in indices]
        for i in indices
    ]
    return float(gmpy2.log(sums[()])), np.array(list(map(float, means))), np.array(covariance)


def _solve(
    population: Population, weights: Weights, statistics: Sequence[frozenset[int]], wanted: Vector
) -> Vector | None:
    point = trial = np.zeros(len(wanted))
    best = math.inf
    stride = _STRIDE + _farthest(population.weights)
    steps = int(_STEPS * (1 + math.log10(stride / _STRIDE)))
    with progress.task("tuning the weights") as report:
        for step in range(steps):
            report(step / steps)
            logarithm, means, covariance = _evaluate(population, weights, statistics, trial)
            if np.all(abs(means - wanted) <= _ACCURACY * wanted):
                return trial
            height = logarithm - float(wanted @ trial)
            if height > best + 1e-9 * (1 + abs(logarithm)):
                trial = (point + trial) / 2
                stride = max(_STRIDE, min(stride, abs(trial - point).max()))
                continue
            point, best = trial, height
            # The ridge covers the noise of the floats, and statistics that determine each other.
            move = np.linalg.solve(
                covariance + np.diag(1e-10 * means * (1 + means) + 1e-300), wanted - means
            )
            trial = point + move / max(1, abs(move).max() / stride)
    return None


def _farthest(weights: Weights) -> float:
    """The largest logarithm of a weight, either way. A target may have to undo it."""
    return max((abs(float(gmpy2.log(w))) for w in weights.values() if w), default=0)


def _jointly(
    population: Population, texts: list[str], statistics: list[frozenset[int]], wanted: Vector
) -> str:
    """Says how far the last mean can go while the others are met."""
    ends = []
    for sign in (-1, 1):
        push = gmpy2.exp(sign * (_EXTREME + _farthest(population.weights)))
        pushed = scaled(population.weights, statistics[-1], population.inexact(push))
        others = _solve(population, pushed, statistics[:-1], wanted[:-1])
        if others is None:
            named = ", ".join(texts)
            return f"the targets of {named} cannot be reached together, even without the last"
        ends.append(_evaluate(population, pushed, statistics, np.append(others, 0))[1][-1])
    beside = f" with the targets of {', '.join(texts[:-1])} met," if texts[1:] else ""
    low, high = (f"{round(end, 4):g}" for end in ends)
    span = f"the mean of {texts[-1]} can be from {low} to {high}"
    return f"the targets cannot be reached:{beside} {span}"
