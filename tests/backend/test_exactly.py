import io
import math
import re
from collections import Counter
from fractions import Fraction

import pytest
from gmpy2 import mpq, mpz
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import collection_specs, listed_by_brute_force, specs, well_founded
from scipy.stats import chisquare

import cfgcount
from cfgcount import Error
from cfgcount.conditioning.conditioner import Conditioned
from cfgcount.exactly import Exactly
from species_to_spec import read_tree, to_spec

pytestmark = pytest.mark.filterwarnings("ignore:.*no objects at all", "ignore:this job is slow")

WORDS = 'S = 1 + "a"*S + "b"*S'
LETTERS = 'mark m\nS = Seq("a" + "a"*m + "b" + "c")'
TREES = "mark leaf\nT = Z*leaf + Z*MSet(T, min=1)"
PERMUTATIONS = "labelled\nmark c\nP = Set(c(Cycle(Z)))"
WEIGHTS = {"m": Fraction(2, 3), "a": Fraction(1, 10), "Z": 5}


def held(text, pattern):
    names = re.findall(r'"\w"|\w+', text)
    return sum(map(names.count, pattern.split("+")))


def meets(text, exactly):
    return all(held(text, pattern) == number for pattern, number in exactly.items())


def weight(text, weights):
    return math.prod(value ** held(text, name) for name, value in weights.items())


def derivations(terms):
    return [f"{term:derivation}" for term in terms]


def histories(tree="((A,B),C);"):
    return cfgcount.compile(to_spec(read_tree(tree, seed=1), "uDLT"))


@pytest.fixture(params=["vector", "by size"])
def method(request, monkeypatch):
    """Overrules the cost model."""
    seconds = -math.inf if request.param == "vector" else math.inf
    monkeypatch.setattr(
        Exactly, "_vector_seconds", lambda self, demand: seconds if demand.atoms[1:] else math.inf
    )
    monkeypatch.setattr("cfgcount.exactly._BITS_A_FOREST", math.inf)


@settings(max_examples=25)
@given(specs() | collection_specs(False) | collection_specs(True), st.randoms(), st.booleans())
def test_counts_and_samples_agree_with_brute_force(method, spec, random, weighted):
    weights = WEIGHTS if weighted else {}
    grammar = well_founded(spec).weighted(weights)
    listed = listed_by_brute_force(spec, most=500)
    models = sorted(listed[3]) or [""]
    for _ in range(3):
        model = random.choice(models)
        patterns = random.sample(["a", "m", "Z", "a+m", "Z+m", "a+Z"], random.randint(1, 3))
        exactly = {name: held(model, name) + (random.random() < 0.15) for name in patterns}
        fitting = [{text for text in objects if meets(text, exactly)} for objects in listed]
        totals = [sum(weight(text, weights) for text in objects) for objects in fitting]
        assert grammar.counts(3, exactly=exactly) == totals
        assert grammar.count(3, exactly=exactly) == totals[3]
        if not fitting[3]:
            with pytest.raises(Error, match="has no objects"):
                grammar.sample(3, exactly=exactly)
            continue
        assert set(derivations(grammar.samples(3, 5, seed=1, exactly=exactly))) <= fitting[3]
        if not weighted and len(fitting[3]) < 20:
            drawn = grammar.samples(3, len(fitting[3]), seed=1, distinct=True, exactly=exactly)
            assert set(derivations(drawn)) == fitting[3]


def assert_drawn_by_weight(spec, n, exactly, weights):
    grammar = cfgcount.compile(spec)
    fitting = [text for text in derivations(grammar.enumerate(n)) if meets(text, exactly)]
    odds = [weight(text, weights) for text in fitting]
    assert len(fitting) > 3
    assert grammar.weighted(weights).count(n, exactly=exactly) == sum(odds)
    drawn = Counter(derivations(grammar.weighted(weights).samples(n, 600, seed=1, exactly=exactly)))
    assert set(drawn) <= set(fitting)
    expected = [float(600 * Fraction(odd) / sum(odds)) for odd in odds]
    assert chisquare([drawn[text] for text in fitting], expected).pvalue > 1e-4


@pytest.mark.parametrize(
    ("spec", "n", "exactly", "weights"),
    [
        (TREES, 7, {"leaf": 3}, {}),
        (TREES.replace("MSet", "PSet"), 8, {"leaf": 2}, {"leaf": 3}),
        (PERMUTATIONS, 4, {"c": 2}, {}),
        ('S = Cycle("a" + "b" + "c")', 4, {'"a"': 2}, {'"b"': 2}),
        (LETTERS, 3, {'"a"+"b"': 2, '"b"+m': 1}, {"m": Fraction(1, 2)}),
    ],
)
def test_samples_are_uniform_or_by_weight(spec, n, exactly, weights):
    assert_drawn_by_weight(spec, n, exactly, weights)


def test_both_methods_draw_by_weight(method):
    assert_drawn_by_weight(LETTERS, 3, {'"a"': 1, '"b"': 1}, {"m": Fraction(1, 2)})


def test_every_engine_draws_the_numbers(engine):
    for spec, exactly in ((TREES, {"leaf": 5}), (PERMUTATIONS, {"c": 5})):
        drawn = derivations(cfgcount.compile(spec).samples(8, 5, seed=1, exactly=exactly))
        assert [meets(text, exactly) for text in drawn] == [True] * 5


@pytest.mark.parametrize("k", [0, 3, 500, 999, 1000])
def test_long_words_are_counted_and_drawn_over_the_whole_range(native, k):
    grammar, exactly = cfgcount.compile('S = Seq("a" + "b")'), {'"a"': k}
    assert grammar.count(1000, exactly=exactly) == math.comb(1000, k)
    assert format(grammar.sample(1000, seed=1, exactly=exactly), "word").count("a") == k


def test_permutations_by_cycles_are_stirling_numbers():
    row = [1]
    for n in range(30):
        row = [n * same + fewer for same, fewer in zip([*row, 0], [0, *row], strict=True)]
    grammar = cfgcount.compile(PERMUTATIONS)
    assert [grammar.count(30, exactly={"c": k}) for k in range(32)] == [*row, 0]
    assert held(str(grammar.sample(30, seed=1, exactly={"c": 30})), "c") == 30


def test_the_counts_of_a_profile_add_up_over_its_losses(method):
    grammar, profile = histories(), {"gene[A]": 2, "gene[B]": 1, "gene[C]": 1}
    by_losses = [grammar.count(4, exactly=profile | {"loss": k}) for k in range(12)]
    assert sum(by_losses) == grammar.given_atoms(profile).count > max(by_losses)


def test_one_gene_in_each_of_eight_species_is_counted_and_drawn(native):
    grammar = histories("(((A,B),(C,D)),((E,F),(G,H)));")
    profile = {f"gene[{name}]": 1 for name in "ABCDEFGH"}
    assert grammar.counts(9, exactly=profile) == [0] * 8 + [grammar.given_atoms(profile).count, 0]
    text = str(grammar.sample(8, seed=1, exactly=profile))
    assert [text.count(name) for name in profile] == [1] * 8


def test_an_object_depends_on_the_seed_and_its_index_alone(method):
    def drawn(count, threads, exactly):
        grammar = cfgcount.compile(LETTERS, threads=threads)
        return list(grammar.samples(12, count, seed=5, exactly=exactly))

    many = drawn(300, 3, {'"a"': 5, '"b"': 2})
    assert many[:70] == drawn(70, 1, {'"b"': 2, '"a"': 5})
    assert len(set(many)) == 300


@pytest.mark.parametrize("name", ["term", "json", "word", "derivation", "dot"])
def test_every_format_writes_the_objects_of_samples(method, name):
    grammar, file, how = cfgcount.compile(LETTERS), io.BytesIO(), {"exactly": {'"a"': 2}, "seed": 1}
    grammar.write_samples(file, 5, 4, format=name, **how)
    if name == "dot":
        assert file.getvalue().count(b"digraph") == 4
    else:
        terms = grammar.samples(5, 4, **how)
        assert file.getvalue().decode() == "".join(f"{term:{name}}\n" for term in terms)


def test_counts_keep_their_types_and_stay_out_of_the_cache():
    def compiled():
        return cfgcount.compile(WORDS, cache=True)

    for _ in range(2):
        assert [compiled().count(10, exactly={'"a"': k}) for k in (0, 3)] == [1, 120]
        assert compiled().count(10) == compiled().count(10, exactly={}) == 1024
    for k in (0, 3, 11):
        assert type(compiled().count(10, exactly={'"a"': k})) is mpz
        assert type(compiled().weighted({'"b"': 2}).count(10, exactly={'"a"': k})) is mpq


def test_a_number_of_0_overrules_a_weight_with_more_tags():
    grammar = histories()
    without = grammar.weighted({"loss": 0}).count(5)
    assert grammar.weighted({"loss[A]": 7}).count(5, exactly={"loss": 0}) == without


def test_a_tolerance_goes_only_with_numbers_of_0():
    grammar = histories()
    assert "loss" not in str(grammar.sample(50, seed=1, tolerance=0.1, exactly={"loss": 0}))
    with pytest.raises(Error, match="tolerance does not go with exactly loss=1"):
        grammar.sample(50, tolerance=0.1, exactly={"loss": 1})


@pytest.mark.parametrize(
    ("spec", "exactly", "message"),
    [
        (WORDS, {'"a"': 11}, '"a" is from 0 to 10$'),
        (WORDS, {'"a"': 3, '"b"': 3}, "not in every combination"),
        (WORDS, {'"a"': 3, '"b"': 0}, 'without "b", "a" is always 10'),
        (TREES, {"leaf": 0}, "leaf is from 1 to 9"),
        (TREES, {"leaf": 2**53}, "leaf is from 1 to 9"),
        ("mark m\nS = Seq(Z + Z*m*m)", {"m": 7}, "from 0 to 20, but not every number between"),
    ],
)
def test_no_objects_count_0_and_a_sample_gives_the_range(spec, exactly, message):
    grammar = cfgcount.compile(spec)
    assert grammar.count(10, exactly=exactly) == 0
    with pytest.raises(Error, match=message):
        grammar.sample(10, exactly=exactly)


def test_a_rare_middle_value_is_drawn_from_its_vector_or_refused_with_its_odds():
    words = cfgcount.compile('S = Seq(2*"a") + Seq(2*"b") + Seq("a"*"b")')
    assert format(words.sample(60, exactly={'"a"': 30}), "word") == "ab" * 30
    marked = cfgcount.compile("mark m\nS = Seq(2*Z*m) + Seq(2*Z) + Seq(Z*Z*m)")
    assert marked.count(100, exactly={"m": 50}) == 1
    with pytest.raises(Error, match=r"would take about .* one draw in 10\^30"):
        marked.sample(100, exactly={"m": 50})


def test_a_hopeless_count_is_refused_with_its_forecast(native):
    with pytest.raises(Error, match=r"would take about|past the limit"):
        histories().count(500, exactly={"loss": 300, "duplication": 200, "transfer": 100})


@pytest.mark.parametrize("k", [0, 2])
def test_more_distinct_objects_than_there_are_is_an_error(method, k):
    with pytest.raises(Error, match=f"there are only {math.comb(5, k)} objects"):
        cfgcount.compile(WORDS).samples(5, 11, distinct=True, exactly={'"a"': k})


@pytest.mark.parametrize(
    "exactly", [{'"a"': -1}, {'"a"': 1.5}, {'"a"': "1"}, {'"a"': 10**400}, {"x": 1}, {1: 1}, [], 3]
)
def test_a_bad_argument_is_an_error(exactly):
    with pytest.raises(Error):
        cfgcount.compile(WORDS).count(3, exactly=exactly)


def test_the_commands_take_exactly(run, tmp_path):
    (tmp_path / "words.grm").write_text(LETTERS)
    assert run("count", "words.grm", "--upto", 2, "--exactly", '"b"=1').stdout.split() == list(
        "001126"
    )
    sample = ["sample", "words.grm", "-n", 10, "--seed", 1, "--format", "word", "--target", '"b"=2']
    drawn = run(*sample, "--exactly", '"a"=0')
    assert set(drawn.stdout) <= set("bc\n")
    assert '"b"=0.25' in drawn.stderr
    assert "every number must be 0" in run(*sample, "--exactly", '"a"=1', status=1).stderr
    assert "whole number" in run(*sample, "--exactly", '"a"=0.5', status=2).stderr


def test_numbers_for_every_atom_go_by_tables_of_powers_where_those_serve():
    grammar = cfgcount.compile(to_spec(read_tree("balanced:12"), "uDL"))
    genes = {f"gene[s{number}]": 5 for number in range(1, 13)}
    assert grammar.count(60, exactly=genes) == grammar.given_atoms(genes).count > 0
    term = grammar.sample(60, exactly=genes, seed=1)
    assert all(str(term).count(gene) == 5 for gene in genes)
    assert isinstance(grammar._exactly._last[1], Conditioned)
