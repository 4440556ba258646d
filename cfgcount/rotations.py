"""The rotations of a cycle, which counting, sampling and the order of objects all need."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any


def least_rotation(word: Sequence[Any]) -> int:
    """Where the word's least rotation begins, in linear time.

    If two rotations first differ at k, neither the greater nor the k after it can be the least.
    """
    n, best, rival, k = len(word), 0, 1, 0
    while rival < n and k < n:
        ours, theirs = word[(best + k) % n], word[(rival + k) % n]
        if ours == theirs:
            k += 1
        elif ours < theirs:
            rival, k = rival + k + 1, 0
        else:
            best = max(best + k + 1, rival)
            rival, k = best + 1, 0
    return best


@cache
def totient(n: int) -> int:
    """Euler's φ: how many rotations have order n."""
    count, prime = n, 2
    while prime * prime <= n:
        if n % prime == 0:
            count -= count // prime
        while n % prime == 0:
            n //= prime
        prime += 1
    return count - count // n if n > 1 else count


@cache
def symmetries(n: int) -> list[tuple[int, int]]:
    """Each divisor d of n, with the number φ(d) of rotations of n places that have order d."""
    return [(d, totient(d)) for d in range(1, n + 1) if n % d == 0]
