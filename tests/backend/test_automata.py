"""Specs that are regular as written, made to have one derivation for each word."""

import random

import pytest

import cfgcount
from cfgcount.importers.automata import deterministic

pytestmark = pytest.mark.filterwarnings("ignore:.*no objects at all")


def words(spec, n):
    grammar = cfgcount.compile(spec)
    return [sorted(f"{term:word}" for term in grammar.enumerate(size)) for size in range(n + 1)]


def assert_same_words_once(text, n):
    found = deterministic(cfgcount.parse(text))
    assert words(str(found), n) == [sorted(set(each)) for each in words(text, n)], text


@pytest.mark.parametrize(
    "text",
    [
        'S = (1 + "a")^3',
        'S = 3 * Seq("a".."c" + "b".."d", min=1, max=3) * Seq("c")',
        'size length\nS = Seq("ab" + "a" + "ba" + "b") * ""',
        'mark m\nS = m(Z, S) * m + "Z" * T + 1\nT = Z * Seq(S, max=1)',
        'S = L * "b" * L\nL = 1 + L * "a" + M * "b"\nM = L * "a" + M * "a"',
        'atom gene[x]\nS = Seq(gene[a] + gene[b] + "if" + "if" + "x")',
        'S = "a" + N * S * S\nN = "b" * N',
        'S = "a" * S',
    ],
)
def test_the_words_stay_and_each_comes_once(text):
    assert_same_words_once(text, 4)


def test_random_linear_specs_keep_their_words():
    rng = random.Random(1)
    for _ in range(25):
        form = rng.choice(["{0} * {1}", "{1} * {0}"])
        pieces = ['"a"', '"b"', '"a".."b"', 'Seq("a", min=1)', '"ab"']
        lines = [
            f"{name} = {rng.choice(['1', *pieces])} + "
            + " + ".join(form.format(rng.choice(pieces), rng.choice("ABC")) for _ in range(2))
            for name in "ABC"
        ]
        assert_same_words_once("\n".join(["size length", *lines]), 4)


@pytest.mark.parametrize(
    "text",
    [
        'S = 1 + "(" * S * ")"',
        'S = 1 + "a" * S + S * "b"',
        'S = "a" * Seq(S, max=2)',
        'S = MSet("a" + "b")',
        "labelled\nS = Seq(Z)",
        'S = ("a" + "ab") * ("c" + "bc")',  # Two objects of size 2 spell abc.
        'S = "a"^20000',
    ],
)
def test_other_specs_give_none(text):
    assert deterministic(cfgcount.parse(text)) is None
