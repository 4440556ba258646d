"""A choice of k numbers ⇄ its index among all such choices.

Items of a set are chosen from a range of any size, in colexicographic order: by the greatest,
then by the next. That is the combinatorial number system. Labels are chosen from a short list, in
lexicographic order.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Collection, Sequence

from gmpy2 import comb, fac, iroot

from cfgcount.ir.system import Number


def colex_rank(ascending: Sequence[Number], repeats: bool) -> Number:
    """With `repeats`, the i-th number is raised by i, which makes a multiset a set."""
    return sum(comb(number + i * repeats, i + 1) for i, number in enumerate(ascending))


def colex_unrank(k: int, index: Number, repeats: bool) -> list[Number]:
    """The k numbers at this index, in ascending order."""
    descending = []
    for i in reversed(range(k)):
        number = _greatest_top(i + 1, index)
        index -= comb(number, i + 1)
        descending.append(number - i * repeats)
    return descending[::-1]


def _greatest_top(k: int, bound: Number) -> Number:
    """The greatest c with C(c, k) ≤ bound.

    Since (c − k + 1)^k ≤ k!·C(c, k) ≤ c^k, it is less than k past the k-th root of k!·bound.
    """
    if k == 1 or not bound:
        return bound + k - 1
    root = iroot(bound * fac(k), k)[0]
    return root + bisect_right(range(1, k), bound, key=lambda step: comb(root + step, k))


def subset_rank(labels: Sequence[int], chosen: Collection[int]) -> Number:
    """The index of `chosen` among the subsets of `labels` that are as large."""
    index, k, n = 0, len(chosen), len(labels)
    subsets = comb(n, k)
    for label in labels:
        if not k:
            break
        holding = subsets * k // n
        if label in chosen:
            subsets = holding
            k -= 1
        else:
            index += holding
            subsets -= holding
        n -= 1
    return index


def subset_unrank(
    labels: tuple[int, ...], k: int, index: Number
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The k labels at this index, and the others."""
    chosen, others, n = [], [], len(labels)
    subsets = comb(n, k)
    for label in labels:
        if k in (0, n):
            break
        holding = subsets * k // n
        if index < holding:
            chosen.append(label)
            subsets = holding
            k -= 1
        else:
            others.append(label)
            index -= holding
            subsets -= holding
        n -= 1
    (chosen if k else others).extend(labels[len(labels) - n :])
    return tuple(chosen), tuple(others)
