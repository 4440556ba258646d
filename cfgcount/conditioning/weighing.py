"""Rules + the weights of tokens → the weight of each rule, at each level of a forest."""

from __future__ import annotations

from array import array
from functools import cached_property
from math import prod
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr

from cfgcount import limits
from cfgcount.compiler.erase import Weights
from cfgcount.conditioning.rules import RuleList
from cfgcount.counting.bounds import wides
from cfgcount.counting.counter import MARKER_BITS
from cfgcount.ir.system import Number, height


class RuleWeights(NamedTuple):
    """At level l, rule r weighs `values[numbers[l · rules + r]]`."""

    values: list[Number]
    floats: array[float]
    numbers: array[int]
    rules: int

    def of(self, level: int, rule: int) -> Number:
        return self.values[self.numbers[level * self.rules + rule]]


class Weighing:
    def __init__(self, rules: RuleList, weights: Weights) -> None:
        self.rules, self._weights = rules, weights
        self._levels: dict[int, RuleWeights] = {}

    def up_to(self, levels: int) -> RuleWeights:
        """Each level has the squares of the weights of the one below."""
        if levels not in self._levels:
            numbers: dict[Number, int] = {}
            index = array("i")
            for level in range(levels):
                for rule in self.rules.all:
                    weight = prod(self._weights.get(token, 1) for token in rule.tokens)
                    if weight not in (0, 1):
                        limits.require_bits(height(weight) << level)
                        weight **= 1 << level
                    index.append(numbers.setdefault(rule.copies * weight, len(numbers)))
            values = list(numbers)
            self._levels[levels] = RuleWeights(values, wides(values), index, len(self.rules.all))
        return self._levels[levels]

    @cached_property
    def denominator(self) -> Number:
        return gmpy2.lcm(1, *{weight.denominator for weight in self._weights.values()})

    @cached_property
    def marked(self) -> Weighing:
        """Each fraction weighs 2^MARKER_BITS, so a total shows the most that an object holds."""
        marker = mpfr(2) ** MARKER_BITS
        fractions = [token for token, weight in self._weights.items() if weight.denominator > 1]
        return Weighing(self.rules, dict.fromkeys(fractions, marker))
