"""A set, multiset or cycle as an analytic function G, by Pólya's cycle index.

It takes the value a of the item's series, and the power sums p_k = A(z^k; w^k) for k = 2, 3…, of
which a labelled spec has none. It gives G and its first derivatives.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate
from operator import mul
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq

from cfgcount.errors import Error
from cfgcount.ir.program import Group
from cfgcount.ir.system import Number
from cfgcount.rotations import totient

MAX_ITEMS = 2000  # terms of one sum; a multiset costs their square, about 0.3 s for each value
_FEW_TERMS = 4  # A series whose terms shrink by this part of the bits is summed term by term.
_GUARD_BITS = 16


class Jet(NamedTuple):
    """G and its derivatives. A drift is z · d/dz through the power sums alone."""

    value: Number
    slope: Number  # dG/da
    curvature: Number  # d²G/da²
    drift: Number
    slope_drift: Number


def jet(group: Group, a: Number, powers: Sequence[Number], drifts: Sequence[Number]) -> Jet | None:
    """`powers` are p_2, p_3…, and `drifts` their z · d/dz. None if the series diverges.

    A pair takes any type of number, and the others take mpfr. Raises an Error if more than
    MAX_ITEMS terms matter.
    """
    if group.is_pair:
        return Jet((a * a + sum(powers)) / 2, a, 1, sum(drifts) / 2, 0)
    if not gmpy2.is_finite(a):
        return Jet(a, a, a, a, a)
    if group.constructor == "Cycle":
        return _cycles(group, a, powers, drifts)
    return _sets(group, a, powers, drifts)


def is_logarithm(group: Group) -> bool:
    """Whether the group has a singularity of its own, where its item is 1."""
    return group.constructor == "Cycle" and group.high is None


def leading_coefficient(group: Group) -> Number:
    """Of a^high, in a group that has a max."""
    assert group.high is not None
    return 1 / (mpfr(group.high) if group.constructor == "Cycle" else gmpy2.factorial(group.high))


def rotations(group: Group, k: int) -> tuple[Number, int, int | None]:
    """Cycles are the sum over k of φ(k)/k · Σ p_k^j / j: gives φ(k)/k, and the bounds of j."""
    high = None if group.high is None else group.high // k
    return mpq(totient(k), k), -(-group.low // k), high


def sets_by_number(powers: Sequence[Number], low: int, high: int | None) -> list[Number]:
    """The value h_j of the multisets of j items, from p_1, p_2…, for j from 0 to `high`.

    Newton's identity is j · h_j = Σ p_k · h_(j−k). The h_j are log-concave, so the list may end
    once they are negligible beside those from `low` on.
    """
    found, total, negligible = [mpfr(1)], mpfr(not low), _epsilon()
    while len(found) - 1 != high:
        j = len(found)
        _require_few(j)
        found.append(gmpy2.fsum(map(mul, powers, reversed(found))) / j)
        total += abs(found[j]) * (j >= low)
        if j > low + 1 and abs(found[j]) + abs(found[j - 1]) <= negligible * total:
            break
    return found


def _sets(group: Group, a: Number, powers: Sequence[Number], drifts: Sequence[Number]) -> Jet:
    """The derivative by p_k is 1/k times the same sum with both bounds lowered by k."""
    if group.constructor == "PSet":
        powers, drifts = _alternating(powers), _alternating(drifts)
    low, high = group.low, _practical_high(a, group.low, group.high)
    if high is None:
        with _room_to_subtract(a, low):
            whole = gmpy2.exp(gmpy2.fsum(p / k for k, p in enumerate([a, *powers], 1)))
            head = sets_by_number([a, *powers], low, low - 1) if low else []
            tails = [whole - part for part in accumulate(head, initial=0)]
    else:
        by_number = sets_by_number([a, *powers], low, high)

    def lowered(k: int) -> Number:
        if high is None:
            return tails[max(low - k, 0)]
        return gmpy2.fsum(by_number[max(low - k, 0) : max(high - k + 1, 0)])

    sums = [lowered(k) for k in range(len(drifts) + 3)]
    drift = sum(change * sums[k] / k for k, change in enumerate(drifts, 2))
    slope_drift = sum(change * sums[k + 1] / k for k, change in enumerate(drifts, 2))
    # A PSet can come out negative while Newton's method is still far below the true a.
    return Jet(max(sums[0], mpfr(0)), max(sums[1], mpfr(0)), sums[2], drift, slope_drift)


def _alternating(terms: Sequence[Number]) -> list[Number]:
    return [term if k % 2 else -term for k, term in enumerate(terms, 2)]


def _cycles(
    group: Group, a: Number, powers: Sequence[Number], drifts: Sequence[Number]
) -> Jet | None:
    if group.high is None and not max([a, *powers]) < 1:
        return None
    value, slope, curvature = logarithm(a, group.low, group.high)
    drift = 0
    for k, (power, change) in enumerate(zip(powers, drifts, strict=True), 2):
        share, low, high = rotations(group, k)
        term, rate, _ = logarithm(power, low, high)
        value += share * term
        drift += share * rate * change
    return Jet(value, slope, curvature, drift, 0)


def logarithm(x: Number, low: int, high: int | None) -> tuple[Number, Number, Number]:
    """Σ x^j / j over low ≤ j ≤ high, where low ≥ 1, and its first two derivatives."""
    high = _practical_high(x, low, high)
    if high is not None and 0 < x < 1 and high - low > math.log(2) * _bits() / -gmpy2.log(x):
        high = None  # The terms beyond are negligible.
    if high is None:
        _require_few(low)
        with _room_to_subtract(x, low):
            value = -gmpy2.log1p(-x) - gmpy2.fsum(x**j / j for j in range(1, low))
        slope = x ** (low - 1) / (1 - x)
        return value, slope, (slope + (low - 1) * x ** max(low - 2, 0)) / (1 - x)
    _require_few(high - low)
    lengths = range(low, high + 1)
    return (
        gmpy2.fsum(x**j / j for j in lengths),
        gmpy2.fsum(x ** (j - 1) for j in lengths),
        gmpy2.fsum((j - 1) * x ** max(j - 2, 0) for j in lengths),
    )


def _bits() -> int:
    return int(gmpy2.get_context().precision)


def _epsilon() -> Number:
    return gmpy2.exp2(-_bits())


def _practical_high(a: Number, low: int, high: int | None) -> int | None:
    """A max that changes nothing at this precision, where a is so small that it comes soon."""
    if low and (not a or gmpy2.get_exp(a) < -_bits() / _FEW_TERMS):
        return low + _FEW_TERMS if high is None else min(high, low + _FEW_TERMS)
    return high


@contextmanager
def _room_to_subtract(a: Number, low: int) -> Iterator[None]:
    """The terms from `low` on add up to at least a^low / low!, which bounds the bits lost."""
    lost = math.lgamma(low + 1) / math.log(2) + low * max(0, 1 - gmpy2.get_exp(a))
    with gmpy2.context(gmpy2.get_context(), precision=_bits() + int(lost) + _GUARD_BITS):
        yield


def _require_few(items: int) -> None:
    if items > MAX_ITEMS:
        raise Error(
            f"the series of a set or cycle has over {MAX_ITEMS:,} terms that matter, which is past "
            "the limit; lower its min or its max"
        )
