"""Whatever threads, arithmetic and types a caller brings, the answers are the same."""

import ctypes
import io
import pickle
import platform
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction

import gmpy2
import numpy as np
import pytest

import cfgcount
from cfgcount import Error

RING = "S = Z * MSet(A0)\n" + "".join(
    f"A{i} = Z + A{(i + 1) % 150} * A{(i + 2) % 150}\n" for i in range(150)
)
TREES = "mark m; T = Z + m(T, T) + Z * Cycle(T, min=2, max=3)"
QUESTIONS = [
    lambda g: g.count(60),
    lambda g: g.weighted({"m": "1/3"}).counts(300),
    lambda g: g.count(12),
    lambda g: list(g.samples(40, 30, seed=1)),
    lambda g: g.sample(9, seed=2),
    lambda g: g.sample(300, seed=2, tolerance=0.2),
    lambda g: g.stats(9, "m"),
    lambda g: g.moments(50, "m"),
    lambda g: g.tune(30, {"m": 4}),
    lambda g: g.asymptotics(),
    lambda g: g.growth(),
    lambda g: g.rank(g.unrank(10, 1000)),
    lambda g: list(g.enumerate(5)),
]


@pytest.fixture(scope="module")
def answers():
    return [ask(cfgcount.compile(TREES)) for ask in QUESTIONS]


@pytest.fixture
def eager_threads():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


def test_threads_that_share_a_grammar_get_its_counts(engine, eager_threads):
    for _ in range(2):
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(cfgcount.compile(RING).count, [30, 12, 10, 14]))
        assert found[1] == 29203


def test_threads_that_share_a_grammar_may_ask_it_anything(native, answers, eager_threads):
    grammar = cfgcount.compile(TREES)
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(lambda ask: ask(grammar), QUESTIONS * 2)) == answers * 2


@contextmanager
def rounding(direction):
    library = ctypes.CDLL(None)
    modes = {"up": 0x800, "down": 0x400, "zero": 0xC00}
    if platform.machine() != "x86_64":
        modes = {"up": 0x400000, "down": 0x800000, "zero": 0xC00000}
    assert library.fesetround(modes[direction]) == 0
    try:
        yield
        assert library.fegetround() == modes[direction]
    finally:
        library.fesetround(0)


@pytest.mark.parametrize("direction", ["up", "down", "zero"])
def test_the_callers_rounding_mode_changes_no_answer_and_is_kept(native, answers, direction):
    with rounding(direction):
        found = [ask(cfgcount.compile(TREES)) for ask in QUESTIONS]
    assert found == answers


def test_the_callers_other_settings_change_no_answer_and_are_kept(native, answers):
    strict = {"trap_inexact": True, "trap_divzero": True, "emax": 20, "round": gmpy2.RoundUp}
    with gmpy2.context(precision=8, **strict), np.errstate(all="raise"):
        found = [ask(cfgcount.compile(TREES)) for ask in QUESTIONS]
        for _ in cfgcount.compile(TREES).samples(5, 2):
            assert gmpy2.get_context().precision == 8
    assert found == answers


def test_a_grammar_pickles_with_its_start_labels_and_weights():
    text = 'mark m[t]; A = Z; B = Set(m["x y"] * Cycle(Z + "a")) + A'
    grammar = cfgcount.compile(text, start="B", labelled=True).weighted({'m["x y"] + "a"': "2/3"})
    again = pickle.loads(pickle.dumps(grammar))
    assert again.counts(6) == grammar.counts(6)
    assert again.sample(9, seed=1) == grammar.sample(9, seed=1)
    plain = pickle.loads(pickle.dumps(cfgcount.compile(cfgcount.parse(TREES))))
    assert isinstance(plain.count(5), gmpy2.mpz)


def test_numpys_numbers_do_wherever_pythons_do():
    grammar = cfgcount.compile(TREES, threads=np.int8(2))
    n, one = np.uint8(200), np.int64(1)
    assert grammar.counts(n) == grammar.counts(200)
    assert list(grammar.samples(n, one, seed=one, tolerance=np.float32(0.25))) == [
        grammar.sample(200, seed=1, tolerance=0.25)
    ]
    assert grammar.unrank(np.int32(6), one) == grammar.unrank(6, 1)
    assert grammar.asymptotics(np.int16(5)) == grammar.asymptotics(5)
    assert grammar.tune(np.int8(20), {"m": np.int64(3)}) == grammar.tune(20, {"m": 3})
    for tenth in (np.float64(0.1), np.float32(0.1), Decimal("0.1"), Fraction(1, 10), np.str_(".1")):
        assert grammar.weighted({"m": tenth}).count(2) == Fraction(1, 10)
    assert grammar.weighted({"m": np.int64(2**40)}).count(3) == 2**81 + 1


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda g: g.rank(5), "a Term or its text, not this int"),
        (lambda g: g.stats(4, ["m"]), "terminals as text"),
        (lambda g: g.moments(4, None), "terminals as text"),
        (lambda g: g.weighted([("m", 2)]), "a mapping"),
        (lambda g: g.weighted({1: 2}), "a key of the weights"),
        (lambda g: g.weighted({"m": None}), "must be a number"),
        (lambda g: g.weighted({"m": np.array([1, 2])}), "must be a number"),
        (lambda g: g.tune(4, "m=2"), "a mapping"),
        (lambda g: g.count("4"), "whole number"),
        (lambda g: g.sample(4, seed="x"), "whole number"),
        (lambda g: g.sample(4, tolerance=[0.1]), "must be a number"),
        (lambda g: g.sample(4, tolerance=np.array([0.1, 0.2])), "must be a number"),
        (lambda g: g.unrank(4, 0.5), "whole number"),
        (lambda g: g.write_samples(io.StringIO(), 4, 1), "mode"),
        (lambda g: g.write_samples("out.txt", 4, 1), "mode"),
        (lambda g: g.write_samples(io.BytesIO(), 4, 1, format=None), "a name"),
        (lambda g: cfgcount.compile(TREES, start=1), "name of a rule"),
    ],
)
def test_a_wrong_type_is_told_what_was_expected(ask, words):
    with pytest.raises(Error, match=words):
        ask(cfgcount.compile(TREES))
