import io
from collections import defaultdict

import pytest
from oracles import looks_uniform

import cfgcount
from cfgcount import Error
from cfgcount.sampling import boltzmann
from species_to_spec import read_tree, to_spec

SPECS = {
    "trees": "B = Z + B*B",
    "odd sizes": "S = Z + Z*S*S",
    "rational": "S = Seq(Z + Z*Z)",
    "a double pole": "atom a; S = Seq(Z) * Seq(a)",
    "marks and constants": "mark m; D = m + m(Z, D, Z, D) + 2*Z^3",
    "critical": "S = Seq(2*B); B = Z + B*B",
    "histories": to_spec(read_tree("balanced:4"), "uDLT"),
}


def lines(grammar, n, count, tolerance, format):
    out = io.BytesIO()
    grammar.write_samples(out, n, count, seed=1, tolerance=tolerance, format=format)
    return out.getvalue().decode().splitlines()


@pytest.mark.parametrize("name", SPECS)
def test_objects_are_uniform_among_those_of_their_size(native, name):
    grammar, by_size = cfgcount.compile(SPECS[name]), defaultdict(list)
    n = {"histories": 2, "critical": 3}.get(name, 6)
    for term in grammar.samples(n, 12_000, seed=1, tolerance=0.4):
        by_size[term.size].append(term)
    assert set(by_size) == {
        size for size in range(99) if abs(size - n) <= 0.4 * n and grammar.count(size)
    }
    for size, terms in by_size.items():
        assert looks_uniform(terms, int(grammar.count(size)))


def test_large_batches_give_the_exact_distribution_of_a_mark(native):
    grammar = cfgcount.compile("mark m; T = Z + Z*T*T + m(Z, T)").weighted({"m": "1/3"})
    drawn = [
        (line.count("m"), line.count("Z")) for line in lines(grammar, 10_000, 1000, 0.1, "term")
    ]
    (low_mean, low_variance), (high_mean, high_variance) = (
        grammar.moments(n, "m") for n in (9000, 11_000)
    )
    scores = []
    for marks, size in drawn:  # Both moments are linear in the size, to within 1/size.
        along = (size - 9000) / 2000
        mean, variance = (
            low_mean + along * (high_mean - low_mean),
            low_variance + along * (high_variance - low_variance),
        )
        scores.append((marks - mean) / variance**0.5)
    assert sum(scores) / 1000 == pytest.approx(0, abs=0.12)
    assert sum(score**2 for score in scores) / 1000 == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("name", SPECS)
def test_a_million_atoms_fall_in_the_window(native, name):
    (word,) = lines(cfgcount.compile(SPECS[name]), 10**6, 1, 0.05, "word")
    assert 950_000 <= (word.count("gene") if name == "histories" else len(word)) <= 1_050_000


def test_the_objects_do_not_depend_on_threads(native):
    one, three = (
        lines(cfgcount.compile(SPECS["trees"], threads=t), 20_000, 30, 0.1, "term") for t in (1, 3)
    )
    assert one == three


@pytest.mark.parametrize(
    ("text", "n"),
    [
        ("S = Z + Z*Z", 10**6),
        ("S = Z*S", 100),
        ("S = Seq(Z^1000)", 1500),
        ("S = Z + Z^300 * Seq(Z)", 100),
    ],
)
@pytest.mark.filterwarnings("ignore:.*no objects at all")
def test_an_empty_window_is_an_error_not_a_loop(native, text, n):
    with pytest.raises(Error, match="no objects of any size from"):
        cfgcount.compile(text).sample(n, tolerance=0.05)


def test_the_exact_method_stands_in_where_objects_are_rare(engine, monkeypatch):
    assert cfgcount.compile("S = (1 + Z)^100").sample(104, tolerance=0.05).size == 100
    assert cfgcount.compile("S = 10^90 * Z + Seq(Z)").sample(100, tolerance=0.05).size == 100
    monkeypatch.setattr(boltzmann, "_EXACT_SECONDS", 0)
    with pytest.raises(Error, match=r"turns up|needs the C kernel"):
        cfgcount.compile("S = 10^90 * Z + Seq(Z)").sample(100, tolerance=0.05)


def test_a_size_too_large_to_be_quick_is_offered_the_tolerance(native):
    with pytest.raises(Error, match="--tolerance"):
        cfgcount.compile(SPECS["trees"]).sample(2 * 10**7)
