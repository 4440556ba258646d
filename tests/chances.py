"""The exact chance of each result of a sampler, by following every run of its choices."""

from collections import Counter

from gmpy2 import mpq


class _Scripted:
    """Stands in for Randomness. Past its script it takes the first option, and notes the others."""

    def __init__(self, script, others):
        self.script, self.others = script, others
        self.made, self.probability = 0, mpq(1)

    def choose(self, total, options):
        options = [(weight, option) for weight, option in options if weight]
        assert sum(weight for weight, _ in options) <= total
        if self.made == len(self.script):
            self.others.extend([*self.script, at] for at in range(1, len(options)))
            self.script.append(0)
        weight, option = options[self.script[self.made]]
        self.made += 1
        self.probability *= mpq(weight) / total
        return option

    def digits_below(self, bound):
        return [self.choose(bound, [(1, digit) for digit in range(bound)])]


def chances(attempt):
    """From each result of `attempt(random)` to its probability. Restarts take up the rest."""
    totals, scripts = Counter(), [[]]
    while scripts:
        random = _Scripted(scripts.pop(), scripts)
        result = attempt(random)
        totals[result] += random.probability
    return totals
