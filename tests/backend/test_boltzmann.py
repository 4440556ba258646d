import io
import math
from collections import Counter, defaultdict

import gmpy2
import pytest
from oracles import brute_force, looks_uniform

import cfgcount
from cfgcount import Error
from cfgcount.grammar import pipeline_of
from cfgcount.kernel.workers import Control
from cfgcount.sampling import output
from cfgcount.sampling.boltzmann import choices
from cfgcount.sampling.boltzmann import sampler as boltzmann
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


# Sets, cycles and labels

COLLECTIONS = {  # and a size at which there are a few dozen objects
    "T = Z * MSet(T)": 5,
    "B = Z + MSet(B, min=2, max=2)": 6,
    "T = Z + Z * MSet(T, min=2, max=3)": 7,
    "T = Z * MSet(T + 2, max=2)": 2,
    "S = Cycle(Z + Z)": 5,
    "T = Z + Z * Cycle(T, min=2, max=4)": 7,
    "S = MSet(Cycle(Z + Z), min=2)": 3,
    "labelled; T = Z * Set(T)": 3,
    "labelled; S = Set(Cycle(Z))": 3,
    "labelled; S = Cycle(Z, min=2) * Seq(Z)": 3,
    "labelled; B = Z + B*B": 3,
}


@pytest.fixture
def no_stand_in(monkeypatch):
    monkeypatch.setattr(boltzmann, "_EXACT_SECONDS", -1)


def by_size(grammar, n, count):
    found = defaultdict(list)
    for term in grammar.samples(n, count, seed=1, tolerance=0.34):
        found[term.size].append(f"{term:derivation}")
    return found


@pytest.mark.parametrize(("text", "n"), COLLECTIONS.items())
def test_collections_are_uniform_among_those_of_their_size(native, no_stand_in, text, n):
    drawn = by_size(cfgcount.compile(text), n, 3000)
    assert len(drawn) > 1 or n == 2
    objects = brute_force(cfgcount.parse(text), max(drawn))
    for size, terms in drawn.items():
        assert set(terms) <= set(objects[size])
        assert len(objects[size]) == 1 or looks_uniform(terms, len(objects[size]))


@pytest.mark.parametrize(
    ("text", "n"),
    [
        ("T = Z*m + Z * MSet(T, min=1)", 5),
        ("S = Cycle(Z + m*Z)", 5),
        ("T = Z * MSet(T + m, max=2)", 3),
    ],
)
def test_weighted_collections_come_in_proportion_to_their_weights(native, no_stand_in, text, n):
    spec = cfgcount.parse("mark m; " + text)
    drawn = Counter(by_size(cfgcount.compile(spec).weighted({"m": 2}), n, 10_000)[n])
    weights = {term: 2 ** term.count("m") for term in brute_force(spec, n)[n]}
    unit = drawn.total() / sum(weights.values())
    chi_square = sum((drawn[term] - unit * w) ** 2 / (unit * w) for term, w in weights.items())
    assert chi_square < len(weights) + 5 * math.sqrt(2 * len(weights))


def test_the_mixture_of_geometric_laws_is_the_logarithmic_law():
    with gmpy2.context(precision=200):
        rates = [gmpy2.exp(gmpy2.mpfr(step * choices._STEP)) for step in choices._STEPS]
        for j in (1, 2, 77, 10**4, 10**8):
            integral = choices._STEP * sum(t * gmpy2.exp(-j * t) for t in rates)
            assert abs(j * integral - 1) < 2**-64


def test_long_cycles_have_the_lengths_of_a_random_permutation(native, no_stand_in):
    permutations = cfgcount.compile("labelled; S = Set(Cycle(Z))")
    drawn = lines(permutations, 300, 400, 0.1, "term")
    surplus = [
        line.count("Cycle") - sum(1 / k for k in range(1, line.count("Z") + 1)) for line in drawn
    ]
    assert sum(surplus) / 400 == pytest.approx(0, abs=0.4)  # The deviation of the mean is 0.11.


@pytest.mark.parametrize(
    "spec",
    [
        "T = Z * MSet(T)",
        "labelled; T = Z * Set(T)",
        "S = Cycle(Z + Z)",
        to_spec(read_tree("balanced:4"), "uDLT-unordered"),
    ],
    ids=["trees", "labelled", "necklaces", "histories"],
)
def test_large_collections_fall_in_the_window(native, no_stand_in, spec):
    assert 47_500 <= cfgcount.compile(spec).sample(50_000, seed=1, tolerance=0.05).size <= 52_500


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("T = Z * PSet(T)", "PSet"),
        ("S = MSet(Seq(Z, min=1))", "needs a pole"),
        ("S = MSet(Z + Z*Z)", "needs a pole"),
        ("labelled; S = Set(Set(Z, min=1))", "needs a pole"),
        ("labelled; S = Set(Seq(Z, min=1))", "needs a pole"),
    ],
)
def test_the_exact_method_stands_in_where_boltzmann_does_not_apply(native, text, reason):
    grammar = cfgcount.compile(text)
    assert grammar.sample(40, tolerance=0.1).size == 40
    with pytest.raises(Error, match=reason):
        grammar.sample(10**6, tolerance=0.1)


@pytest.mark.parametrize("weight", ["1e-309", "1e300"])
def test_extreme_weights_are_no_obstacle(native, no_stand_in, weight):
    grammar = cfgcount.compile("mark m; T = Z + m(T, T)").weighted({"m": weight})
    assert 900 <= grammar.sample(1000, seed=1, tolerance=0.1).size <= 1100


def test_the_exact_method_stands_in_where_a_series_overflows(native):
    grammar = cfgcount.compile("labelled; mark m; S = Set(m * Cycle(Z))").weighted({"m": "1e300"})
    assert f"{grammar.sample(20, tolerance=0.1)}".count("Cycle") == 20


def test_a_stop_is_heard_while_a_worker_fills_the_tables_of_the_stand_in(native, monkeypatch):
    control, finished = Control(), []

    def stopped_at_once(*arguments):
        control.shared[0] = 1
        finished.append(log2_counts(*arguments))

    log2_counts = boltzmann.log2_counts
    monkeypatch.setattr(boltzmann, "log2_counts", stopped_at_once)
    monkeypatch.setattr(boltzmann, "_PATIENCE", 0)
    stages = pipeline_of(cfgcount.compile("S = 10^30 + T; T = Z + T*T + Z*T*T"))
    window = range(50_000, 150_000)
    sampler = boltzmann.BoltzmannSampler(stages.productions, {}, stages.analysis, 100_000, window)
    assert sampler.draw(output.numbered(stages.productions), bytes(32), range(1), control) == b""
    assert control.stopped
    assert not finished
