"""Draws texts with Hypothesis or Grammarinator for some seconds, in one thread.

Usage: text_samples.py SECONDS from_lark FILE | from_regex FILE | grammarinator RULE

It prints as JSON the seconds of drawing alone, the number of characters, and the first texts.
"""

import json
import random
import string
import sys
import time
from contextlib import suppress
from importlib import import_module
from pathlib import Path

PRINTABLE = string.ascii_letters + string.digits + string.punctuation + " \t\n\r"
SHOWN = 50


class TimeIsUp(BaseException):
    """Hypothesis would take an Exception for a failure, and shrink it."""


class Tally:
    def __init__(self, seconds):
        self.seconds, self.texts, self.began = seconds, [], time.perf_counter()

    def add(self, text):
        self.texts.append(text)
        if (spent := time.perf_counter() - self.began) > self.seconds:
            self.result = spent, [sum(map(len, self.texts)), self.texts[:SHOWN]]
            raise TimeIsUp


def with_hypothesis(seconds, kind, source):
    import hypothesis
    from hypothesis import strategies
    from hypothesis.extra.lark import from_lark
    from lark import Lark

    alphabet = strategies.characters(categories=(), include_characters=PRINTABLE)
    if kind == "from_lark":
        strategy = from_lark(Lark(source), alphabet=alphabet)
    else:
        strategy = strategies.from_regex(source.strip(), fullmatch=True, alphabet=alphabet)
    tally = None

    @hypothesis.seed(1)
    @hypothesis.settings(
        max_examples=10**9,
        phases=[hypothesis.Phase.generate],
        database=None,
        deadline=None,
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(strategy)
    def draw(text):
        nonlocal tally
        tally = tally or Tally(seconds)  # The clock starts once all is set up.
        tally.add(text)

    with suppress(TimeIsUp):
        draw()
    return tally.result


def with_grammarinator(seconds, rule):
    """Long tokens are cheaper by the character, so it gets the better of two odds of repeating."""
    from grammarinator.runtime import DefaultModel, RuleSize
    from grammarinator.tool import ProcessorTool

    ProcessorTool("py", ".").process([str(Path(__file__).with_name("Texts.g4"))])
    sys.path.append(".")
    generator = import_module("TextsGenerator").TextsGenerator

    class LongTokens(DefaultModel):
        def quantify(self, node, idx, cnt, start, stop, prob=0.5):
            return random.random() < (0.9 if node.name.isupper() else prob)

    results = []
    for model in (DefaultModel(), LongTokens()):
        random.seed(1)
        tally = Tally(seconds / 2)
        with suppress(TimeIsUp):
            while True:
                tally.add(str(getattr(generator(model=model, limit=RuleSize(depth=30)), rule)()))
        results.append(tally.result)
    return max(results, key=lambda result: result[1][0] / result[0])


def main():
    seconds, kind, what = float(sys.argv[1]), *sys.argv[2:]
    if kind == "grammarinator":
        print(json.dumps(with_grammarinator(seconds, what)))
    else:
        print(json.dumps(with_hypothesis(seconds, kind, Path(what).read_text())))


if __name__ == "__main__":
    main()
