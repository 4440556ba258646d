"""What a conditioned grammar must give, from a list of the objects that fit."""

import math
from fractions import Fraction

import pytest
from chances import chances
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
    """Of each object, given that an attempt succeeds."""
    drawer = found._drawer(totals)
    drawn = chances(lambda random: f"{Term(tuple(flattened(drawer.attempt(random)))):derivation}")
    return {text: share / drawn.total() for text, share in drawn.items()}
