"""MSet(A, min=2, max=2), which the kernel has too. This is the twin of `draw_pair` in kernel/sampler.c."""

from __future__ import annotations

from collections.abc import Callable, Generator
from itertools import chain
from operator import mul
from typing import TYPE_CHECKING

from gmpy2 import mpq, mpz

from cfgcount.constructors.contract import Constructor, Item, Number

if TYPE_CHECKING:
    from cfgcount.randomness import Randomness

_TWICE = -1


class Pair(Constructor):
    def count(self, n: int) -> Number:
        items = self.items[: n + 1] + [mpz(0)] * (n + 1 - len(self.items))
        unequal = sum(map(mul, items[: (n + 1) // 2], reversed(items)), mpz(0))
        return unequal if n % 2 else unequal + items[n // 2] * (items[n // 2] + 1) // 2


def draw(
    item: Callable[[int], Number], total: Number, n: int, random: Randomness
) -> Generator[int, Item, list[Item] | None]:
    """Of two items of one size, {x, y} is drawn in two orders, and {x, x} in one order or as x twice."""
    unequal = ((item(k) * item(n - k), k) for k in range((n + 1) // 2))
    equal = [] if n % 2 else [(mpq(item(n // 2)) ** 2 / 2, n // 2), (mpq(item(n // 2)) / 2, _TWICE)]
    size = random.choose(total, chain(unequal, equal))
    if size is None:
        return None
    return [(yield n // 2)] * 2 if size == _TWICE else sorted([(yield size), (yield n - size)])
