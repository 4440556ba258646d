"""Why a formula is still far from the true count at the size where it is checked."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import gmpy2

from cfgcount.ir.system import Number

FAR = 0.07  # in the binary logarithm of the ratio: 5%
NEIGHBOURS = 12  # sizes over which a swing is looked for
_FELT = 20  # A singularity at the distance d changes the counts by about 1 / (n · d).


def reason(n: int, excesses: Sequence[float], rival: tuple[Number, str] | None) -> str:
    """`excesses` are log2(formula / count) at the last sizes, up to n.

    `rival` is the relative distance of the nearest other singularity, and its rules.
    """
    if rival and rival[0] * n < _FELT:
        distance, rules = rival
        return (
            f"The formula is still far off because {rules} has a second singularity close by, at "
            f"a relative distance of about {_short(distance)}. It holds for n well above "
            f"{_short(1 / distance)}."
        )
    steps = [after - before for before, after in pairwise(excesses)]
    if max(excesses) - min(excesses) > abs(excesses[-1]) / 2 and not _one_way(steps):
        return (
            "The formula is still far off because the counts swing from one size to the next: "
            "there are complex singularities almost as near as the real one."
        )
    return "The formula is still far off because terms of lower order fade slowly here."


def _one_way(steps: list[float]) -> bool:
    return all(step > 0 for step in steps) or all(step < 0 for step in steps)


def _short(number: Number) -> str:
    return f"{gmpy2.mpfr(number):.2g}"
