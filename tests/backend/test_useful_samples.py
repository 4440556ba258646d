"""Ranges of sizes, rules named in patterns, and the ways to part samples."""

import io
import json
import pickle
from collections import Counter
from fractions import Fraction

import pytest
from oracles import looks_uniform

import cfgcount
from cfgcount import Error, cli

TREES = "mark m\nT = Z + m(T, T) + U\nU = Z * T"
# The same, with a mark for each use of a rule.
MARKED = "mark m, t, u\nT = t * (Z + m(T, T) + U)\nU = u * Z * T"
LINES = r'S = "a" + "\n" * S + "\"" * S + "é" * S'
both_kernels = pytest.mark.parametrize("engine", ["avx2", "python"], indirect=True)


@pytest.fixture
def command(capfdbinary, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(name, spec, *arguments, status=0):
        (tmp_path / "spec.grm").write_text(spec)
        found = cli._run([name, "spec.grm", *map(str, arguments)])
        out, err = capfdbinary.readouterr()
        assert found == status, err
        return err.decode() if status else out

    return call


@pytest.mark.parametrize(
    "spec",
    [
        TREES,
        "S = Z * Z * Seq(Z * Z + Z * Z)",
        "T = Z * MSet(T)",
        "S = Cycle(Z + Z * Z)",
        "S = PSet(Seq(Z, min=1) + Z)",
        "labelled\nS = Set(Cycle(Z), max=2)",
    ],
)
@both_kernels
def test_a_range_is_uniform_over_all_objects_of_its_sizes(spec, engine):
    grammar = cfgcount.compile(spec)
    sizes = range(1, 6 if "Seq(Z * Z" in spec or "Cycle(Z +" in spec else 4)
    objects = {term for n in sizes for term in grammar.enumerate(n)}
    assert grammar.count(sizes) == len(objects)
    drawn = list(grammar.samples(sizes, 15 * len(objects), seed=1))
    assert set(drawn) == objects
    assert looks_uniform(drawn, len(objects))
    assert list(grammar.samples(sizes, 5, seed=1)) == drawn[:5]
    assert set(grammar.samples(sizes, len(objects), seed=2, distinct=True)) == objects
    with pytest.raises(Error, match=f"only {len(objects)} objects of sizes 1 to"):
        grammar.samples(sizes, len(objects) + 1, distinct=True)


@pytest.mark.parametrize("number", [0, 1])
def test_a_range_goes_with_exact_numbers(number):
    grammar = cfgcount.compile(TREES)
    listed = (term for n in range(2, 5) for term in grammar.enumerate(n))
    objects = {term for term in listed if str(term).count("m") == number}
    assert grammar.count(range(2, 5), exactly={"m": number}) == len(objects)
    drawn = list(grammar.samples(range(2, 5), 100, seed=1, exactly={"m": number}))
    assert set(drawn) == objects
    assert looks_uniform(drawn, len(objects))


def test_a_range_goes_with_weights():
    grammar = cfgcount.compile("S = Seq(Z)").weighted({"Z": "1/2"})
    sizes = Counter(term.size for term in grammar.samples(range(3), 7000, seed=1))
    assert [round(sizes[n], -3) for n in range(3)] == [4000, 2000, 1000]


@pytest.mark.parametrize(
    "spec", [TREES, "mark m\nlabelled\nS = Set(m(Cycle(Z)))", "mark m\nS = PSet(m(Seq(Z, min=1)))"]
)
def test_the_statistics_of_a_range_add_up_those_of_its_sizes(spec):
    grammar = cfgcount.compile(spec)
    expected = sum((Counter(grammar.stats(n, "m").distribution) for n in range(2, 8)), Counter())
    found = grammar.stats(range(2, 8), "m")
    assert found.distribution == expected
    assert grammar.moments(range(2, 8), "m") == pytest.approx(
        (float(found.mean), float(found.variance)), rel=1e-4
    )
    tuned = grammar.weighted(grammar.tune(range(2, 8), {"m": 1.5}))
    assert float(tuned.stats(range(2, 8), "m").mean) == pytest.approx(1.5)


def test_a_bad_range_is_refused(command):
    grammar = cfgcount.compile("S = Z^5")
    for sizes in (range(3, 3), range(0, 9, 2), range(-1, 3), range(10**30)):
        with pytest.raises(Error, match="size"):
            grammar.count(sizes)
    with pytest.raises(Error, match="no objects of sizes 1 to 4"):
        grammar.sample(range(1, 5))
    with pytest.raises(Error, match="tolerance"):
        grammar.sample(range(1, 6), tolerance=0.1)
    assert "as in 2..9" in command("count", TREES, "-n", "9..2", status=2)
    assert "not a valid" in command("count", TREES, "-n", "2..", status=2)
    assert command("count", "S = Seq(2 * Z)", "-n", "1..3") == b"14\n"


def test_a_rule_counts_as_a_mark_on_each_of_its_uses():
    grammar, marked = cfgcount.compile(TREES), cfgcount.compile(MARKED)
    assert grammar.stats(6, "T+m") == marked.stats(6, "t+m")
    assert grammar.count(6, exactly={"U": 2}) == marked.count(6, exactly={"u": 2})
    ours, theirs = grammar.weighted({"U": "1/3", "m": 2}), marked.weighted({"u": "1/3", "m": 2})
    assert ours.counts(8) == theirs.counts(8) == pickle.loads(pickle.dumps(ours)).counts(8)
    assert ours.stats(6, "T") == theirs.stats(6, "t")
    assert ours.asymptotics().growth == theirs.asymptotics().growth
    assert list(ours.tune(9, {"T": 14}).values()) == list(theirs.tune(9, {"t": 14}).values())
    assert ours.weighted({}).counts(8) == grammar.counts(8)
    with pytest.raises(Error, match="did you mean Branch"):
        cfgcount.compile("Branch = Z").stats(1, "Brunch")


@pytest.mark.parametrize("spec", ["S = A + B", "S = MSet(A + B, min=2, max=2)", "S = PSet(A + B)"])
@both_kernels
def test_a_weighted_rule_changes_the_odds_and_not_the_objects(spec, engine):
    grammar = cfgcount.compile(f'{spec}\nA = "a" * Seq("x")\nB = "b" * Seq("x")')
    weighted = grammar.weighted({"A": 2})
    assert weighted.terminals == grammar.terminals
    weights = {term: 2 ** f"{term:word}".count("a") for term in grammar.enumerate(2)}
    drawn = Counter(weighted.samples(2, 900, seed=1))
    assert set(drawn) == set(weights)
    for term, weight in weights.items():
        assert abs(Fraction(drawn[term], 900) - Fraction(weight, sum(weights.values()))) < 0.05


def test_samples_can_hold_an_exact_number_of_uses():
    drawn = cfgcount.compile(TREES).samples(6, 20, seed=1, exactly={"U": 2})
    assert {str(term).count("*") for term in drawn} == {2}


def test_every_way_to_part_words_gives_the_same_words(command, tmp_path):
    words = [f"{term:word}" for term in cfgcount.compile(LINES).samples(5, 12, seed=7)]
    assert any("\n" in word for word in words)
    sample = ["sample", LINES, "-n", 5, "-m", 12, "--seed", 7, "--format"]
    assert command(*sample, "word", "--null").decode().split("\0") == [*words, ""]
    assert list(map(json.loads, command(*sample, "json-string").splitlines())) == words
    assert command(*sample, "word", "--files", "corpus") == b""
    files = sorted((tmp_path / "corpus").iterdir())
    assert [file.read_bytes().decode() for file in files] == words
    assert "7-00 already" in command(*sample, "word", "--files", "corpus", status=1)
    assert "cannot write" in command(*sample, "word", "--files", "spec.grm", status=1)
    assert "neither" in command(*sample, "word", "--files", "x", "--null", status=2)
    graphs = command(*sample, "dot", "--null").split(b"\0")
    assert [graph[:7] + graph[-1:] for graph in graphs] == [b"digraph}"] * 12 + [b""]
    listed = command("enumerate", LINES, "-n", "1..2", "--format", "json-string")
    assert list(map(json.loads, listed.splitlines())) == ["a", "\na", '"a', "éa"]
    listed = command("enumerate", LINES, "-n", 2, "--format", "word", "--null")
    assert listed.decode() == '\na\0"a\0éa\0'


def test_a_word_that_holds_its_own_end_gets_a_note():
    grammar = cfgcount.compile(r'S = "\u0000"')
    with pytest.warns(UserWarning, match="holds a zero byte"):
        grammar.write_samples(io.BytesIO(), 1, 1, format="word", end=b"\0")
