"""Sets, cycles and labels, on every engine and with weights, against brute force."""

import io
import math
from collections import Counter
from fractions import Fraction

import pytest
from chances import chances
from gmpy2 import mpq
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from oracles import collection_specs, listed_by_brute_force, well_founded
from scipy.stats import chisquare

import cfgcount
from cfgcount.compiler.factoring import factored
from cfgcount.compiler.merging import merged
from cfgcount.counting import choose
from cfgcount.counting.bounds import SLACK, Bounds
from cfgcount.counting.exact import Tables
from cfgcount.ir.system import arrange
from cfgcount.kernel.workers import Control
from cfgcount.randomness import Randomness, key_of
from cfgcount.sampling import output
from cfgcount.sampling.native import NativeSampler
from cfgcount.sampling.sampler import ExactSampler
from cfgcount.sampling.walk import Walk
from species_to_spec import read_tree, to_spec

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SPECS = collection_specs(labelled=False) | collection_specs(labelled=False) | collection_specs(True)
WEIGHTS = st.sampled_from([{}, {"m": "2/3", "a": 3}, {"m": 2, "a": 0, "Z": "1/2"}])


def weight_of(text, weights):
    """Of a derivation, in which no constructor's name may be taken for a terminal."""
    return mpq(math.prod(Fraction(w) ** text.count(name) for name, w in weights.items()))


def derivations(grammar, n, count):
    out = io.BytesIO()
    grammar.write_samples(out, n, count, seed=1, format="derivation")
    return out.getvalue().decode().splitlines()


def lowered_system(grammar, n):
    lowered = grammar._pipeline.counter.lowered(n)
    return arrange(lowered.equations, lowered.roots)[0]


@settings(max_examples=120)
@given(SPECS, WEIGHTS)
def test_counts_and_statistics_agree_with_brute_force(spec, weights):
    grammar = well_founded(spec).weighted(weights)
    for n, objects in enumerate(listed_by_brute_force(spec, most=1000)):
        expected = Counter()
        for text in objects:
            expected[text.count("m") + text.count("a")] += weight_of(text, weights)
        assert grammar.count(n) == expected.total()
        if expected.total():
            found = grammar.stats(n, "m + a")
            assert found.distribution == +expected
            exact = float(found.mean), float(found.variance)
            assert grammar.moments(n, "m + a") == pytest.approx(exact, rel=1e-5)


@settings(max_examples=40)
@given(spec=SPECS, weights=WEIGHTS)
@pytest.mark.parametrize("name", ["avx2", "portable"])
def test_the_kernel_and_each_pass_keep_the_counts(native, monkeypatch, name, spec, weights):
    monkeypatch.setenv("CFGCOUNT_KERNEL", name)
    monkeypatch.setattr(choose.Cost, "prefers_modular", lambda *_: True)
    grammar, n = well_founded(spec).weighted(weights), 24
    plain = lowered_system(grammar, n)
    expected = Tables(plain).extend(n).rows[plain.root]
    lowered = grammar._pipeline.counter.lowered(n)
    smaller = factored(lowered.equations, lowered.roots)
    smaller = merged(smaller, [0] * len(smaller), math.inf, through_unions=True)[0]
    assert Tables(smaller).extend(n).rows[smaller.root] == expected
    labels = [math.factorial(size) ** spec.labelled for size in range(n + 1)]
    assert grammar.counts(n) == [c * ways for c, ways in zip(expected, labels, strict=True)]
    for sign in () if plain.subtracts else (1, -1):
        table = Bounds(plain, n, sign * SLACK)
        for size, exact in enumerate(expected):
            assert 0 <= sign * (table.exactly(plain.root, size) - exact) <= exact / 10**10


def probabilities(table_map, walk, n):
    book = output.spelt(table_map.productions, "derivation")

    def attempt(random):
        return book.spell(table_map.canonical.trace(walk.attempt(n, random))).decode().strip()

    return chances(attempt)


@settings(max_examples=60)
@given(collection_specs(labelled=False), WEIGHTS)
def test_each_object_has_exactly_the_probability_of_its_weight(native, spec, weights):
    assume("PSet" not in str(spec))
    grammar = well_founded(spec).weighted(weights)
    for n, objects in enumerate(listed_by_brute_force(spec, most=60)):
        expected = +Counter({text: weight_of(text, weights) for text in objects})
        if not expected:
            continue
        table_map = grammar._pipeline.samplers.table_map(n).merged(1e6)
        found = probabilities(table_map, ExactSampler(table_map, n).walk, n)
        assert found == {text: weight / expected.total() for text, weight in expected.items()}


@settings(max_examples=60)
@given(SPECS, WEIGHTS)
def test_samples_come_in_proportion_to_the_weights_that_brute_force_gives(spec, weights):
    grammar = well_founded(spec).weighted(weights)
    for n, objects in enumerate(listed_by_brute_force(spec, most=60)):
        expected = +Counter({text: weight_of(text, weights) for text in objects})
        if not expected:
            continue
        count = 300 if "PSet" in str(spec) else 5000
        tally = Counter(derivations(grammar, n, count))
        assert tally.keys() <= expected.keys()
        means = {text: float(count * w / expected.total()) for text, w in expected.items()}
        assert all(abs(tally[text] - mean) < 5 * mean**0.5 + 3 for text, mean in means.items())


@settings(max_examples=50)
@given(SPECS, WEIGHTS, st.sampled_from([(2**-52, 2**-50), (2**-13, 2**-12)]))
def test_the_kernel_draws_what_its_twin_draws(native, spec, weights, coarseness):
    grammar, key = well_founded(spec).weighted(weights), key_of(2)
    for n in (0, 4, 13):
        table_map = grammar._pipeline.samplers.table_map(n)
        if table_map.distinct or not grammar.count(n):
            continue
        sampler = NativeSampler(table_map, n, *coarseness, shortcuts=coarseness[1] < 2**-49)
        book = output.numbered(table_map.productions)
        drawn = list(output.traces([sampler.draw(book, key, range(12), Control())]))
        twin = Walk(table_map, sampler.bounds.exactly)
        assert drawn == [twin.draw(n, Randomness(key, index)) for index in range(12)]


@pytest.mark.parametrize(
    ("text", "n"),
    [
        ("S = MSet(a + Z + m*Z*a)", 4),
        ("S = Cycle(a + m*Z + m, max=4)", 2),
        ("T = a + Z + m(MSet(T, min=2, max=2))", 4),
        ("S = PSet(a + Z + m*a + m + a*Z + m*m)", 3),
        ("T = (a + m*Z) * PSet(T, max=2)", 4),
        ("labelled; S = Set(Cycle(a + Z, max=2) * m)", 3),
    ],
)
def test_restarts_keep_weighted_collections_unbiased(native, text, n):
    weights, plain = {"m": "2/3", "a": 2}, cfgcount.compile(f"atom a; mark m; {text}")
    spec = plain._pipeline.loaded.given.parsed()
    expected = {t: weight_of(t, weights) for t in listed_by_brute_force(spec, 10**5, n)[n]}
    table_map = plain.weighted(weights)._pipeline.samplers.table_map(n)
    exact = bool(table_map.distinct)
    sampler = ExactSampler(table_map, n) if exact else NativeSampler(table_map, n, 2**-8)
    count, productions = 4000 if exact else 100_000, table_map.productions
    batch = sampler.draw(output.numbered(productions), key_of(1), range(count), Control())
    book = output.spelt(productions, "derivation")
    tally = Counter(map(tuple, output.traces([batch])))
    tally = {book.spell(list(trace)).decode().strip(): times for trace, times in tally.items()}
    assert tally.keys() <= expected.keys()
    means = [float(count * weight / sum(expected.values())) for weight in expected.values()]
    assert chisquare([tally.get(t, 0) for t in expected], means).pvalue > 1e-3


def test_items_that_must_be_taken_are_found_however_light_they_are():
    grammar = cfgcount.compile("atom a, b; S = PSet(a + b)").weighted({"b": "1e-30"})
    assert str(grammar.sample(2, seed=1)) == "PSet(a, b)"


def test_unordered_trees_have_their_known_numbers_of_leaves(engine):
    grammar = cfgcount.compile("mark leaf; T = Z * leaf + Z * MSet(T, min=1)")
    assert grammar.stats(5, "leaf").distribution == {1: 1, 2: 4, 3: 3, 4: 1}


@pytest.mark.parametrize(
    "spec",
    [
        "mark m; T = Z * m + Z * MSet(T, min=1)",
        "mark m; T = Z * m + Z * PSet(T, min=1)",
        "mark m; S = Cycle(Z + m * Z)",
        "labelled; mark m; S = Set(m * Cycle(Z))",
        str(to_spec(read_tree("balanced:4"), "uDLT-unordered")).replace("loss", "m"),
    ],
    ids=range(5),
)
def test_tuned_weights_give_the_target(native, spec):
    grammar = cfgcount.compile(spec)
    tuned = grammar.weighted(grammar.tune(14, {"m": 3.5}))
    assert float(tuned.stats(14, "m").mean) == pytest.approx(3.5, rel=1e-6)


def test_an_object_does_not_depend_on_the_sizes_that_were_asked_before():
    text = "T = Z * MSet(T, max=30)"
    used = cfgcount.compile(text)
    used.sample(60)
    assert used.sample(20, seed=1) == cfgcount.compile(text).sample(20, seed=1)


def test_a_bound_that_cannot_be_reached_costs_nothing():
    bounded, free = (cfgcount.compile(f"S = MSet(Z + Z*Z{more})") for more in (", max=1000000", ""))
    assert len(lowered_system(bounded, 800)) == len(lowered_system(free, 800))
    assert bounded.count(800) == 401


@pytest.mark.parametrize(
    ("text", "n", "expected"),
    [
        ("S = Cycle(Z + Z)", 2003, (2**2003 + 2 * 2002) // 2003),
        ("S = Cycle(Z + Z)", 2048, sum(2 ** math.gcd(k, 2048) for k in range(2048)) // 2048),
        ("labelled; T = Z * Set(T)", 700, 700**699),
        ("S = PSet(Seq(Z))", 500, 2 * 732986521245024),
        ("S = MSet(1 + Z, max=40)", 7, 34),
        ("S = PSet(1000 + Z)", 1, 2**1000),
    ],
    ids=range(6),
)
def test_large_counts_are_exact_on_the_kernel(native, text, n, expected):
    assert cfgcount.compile(text).count(n) == expected
