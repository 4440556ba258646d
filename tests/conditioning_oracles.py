"""What a conditioned grammar must give, from a list of the objects that fit."""

import math
from collections import Counter
from fractions import Fraction

import pytest
from gmpy2 import mpq

from cfgcount.conditioning.drawing import flattened
from cfgcount.formats.term import Term


def cost_of(text, costs):
    return sum(Fraction(cost) * text.count(name) for name, cost in costs.items())


def weight_of(text, weights):
    return mpq(math.prod(Fraction(w) ** text.count(name) for name, w in weights.items()))


def check(found, objects, costs, weights):
    """Returns the probability of each object of least cost."""
    least = min((cost_of(text, costs) for text in objects), default=None)
    best = {text: weight_of(text, weights) for text in objects if cost_of(text, costs) == least}
    assert (found.cost, found.count) == (least, sum(best.values()))
    shares = {text: weight / found.count for text, weight in best.items()}
    means = {name: float(sum(p * t.count(name) for t, p in shares.items())) for name in "abmkxZ"}
    assert found.means == pytest.approx({name: mean for name, mean in means.items() if mean})
    return shares


def probabilities(found, totals):
    """Follows every run of choices of one attempt, and adds up the probability of each object."""
    drawer = found._drawer(totals)
    drawn, scripts = Counter(), [[]]

    class Scripted:
        def __init__(self):
            self.made, self.probability = 0, mpq(1)

        def choose(self, total, options):
            assert sum(weight for weight, _ in options) <= total
            if self.made == len(script):
                scripts.extend([*script, at] for at in range(1, len(options)))
                script.append(0)
            weight, option = options[script[self.made]]
            self.made += 1
            self.probability *= mpq(weight) / total
            return option

        def digits_below(self, bound):
            return [self.choose(bound, [(1, digit) for digit in range(bound)])]

    while scripts:
        script, random = scripts.pop(), Scripted()
        term = Term(tuple(flattened(drawer.attempt(random))))
        drawn[f"{term:derivation}"] += random.probability
    return {text: share / drawn.total() for text, share in drawn.items()}
