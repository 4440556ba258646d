import io
import json
import pickle
from collections import Counter
from fractions import Fraction

import pytest
from chances import chances
from hypothesis import given, settings
from oracles import listed_by_brute_force, looks_uniform, specs, well_founded

import cfgcount
from cfgcount.kernel.workers import Control
from cfgcount.randomness import Randomness, key_of
from cfgcount.sampling import output
from cfgcount.sampling.native import NativeSampler, Phrasebook
from cfgcount.sampling.sampler import ExactSampler
from cfgcount.sampling.walk import Walk
from species_to_spec import read_tree, to_spec

pytestmark = pytest.mark.filterwarnings("ignore:.*no objects at all", "ignore:this job is slow")

MODELS = ["uDL", "uDLT", "rDL", "rDLT", "rDT-SL"]
SMALL = {
    "dyck": ("D = 1 + Z*D*Z*D", 8),
    "empty items": ("mark m\nS = Seq(1 + m + Z, max=3) * (1 + Z*S)", 1),
    **{model: (to_spec(read_tree("((A:1,B:1):1,C:2);"), model), 2) for model in MODELS},
}


def lines(grammar, n, count, seed=1, format="derivation"):
    out = io.BytesIO()
    grammar.write_samples(out, n, count, seed=seed, format=format)
    return out.getvalue().decode().splitlines()


def numbered_phrases(table_map):
    return Phrasebook([b"%d " % phrase for phrase in range(len(table_map.productions.phrases))])


def probabilities(walk, n):
    return chances(lambda random: tuple(walk.attempt(n, random)))


@pytest.mark.parametrize("case", SMALL)
def test_every_object_has_exactly_the_same_probability(native, case):
    spec, n = SMALL[case]
    grammar = cfgcount.compile(spec)
    table_map = grammar._pipeline.samplers.table_map(n).merged(1e6)
    exact = probabilities(ExactSampler(table_map, n).walk, n)
    assert list(exact.values()) == [Fraction(1, int(grammar.count(n)))] * int(grammar.count(n))
    for slack in (2**-52, 2**-8):
        floats = probabilities(
            Walk(table_map, NativeSampler(table_map, n, slack).bounds.exactly), n
        )
        assert floats.keys() == exact.keys()
        assert len(set(floats.values())) == 1


@pytest.mark.parametrize("case", SMALL)
@pytest.mark.parametrize(("slack", "doubt"), [(2**-8, 2**-50), (2**-52, 2**-8), (2**-8, 2**-8)])
def test_restarts_and_exact_decisions_keep_the_kernel_uniform(
    native, monkeypatch, case, slack, doubt
):
    spec, n = SMALL[case]
    grammar = cfgcount.compile(spec)
    table_map = grammar._pipeline.samplers.table_map(n)
    sampler, book, key = (
        NativeSampler(table_map, n, slack, doubt, doubt < 2**-49),
        numbered_phrases(table_map),
        key_of(5),
    )
    twin, handed_back = Walk(table_map, sampler.bounds.exactly), []
    monkeypatch.setattr(sampler._twin, "draw", lambda *a: handed_back.append(a) or twin.draw(*a))
    drawn = [sampler.draw(book, key, range(i, i + 1), Control()) for i in range(1500)]
    assert drawn[:300] == [book.spell(twin.draw(n, Randomness(key, i))) for i in range(300)]
    assert looks_uniform(drawn, int(grammar.count(n)))
    assert bool(handed_back) == (doubt > 2**-50)
    assert any(twin.attempt(n, Randomness(key, i)) is None for i in range(50)) == (slack > 2**-52)


def test_a_choice_on_a_boundary_draws_more_bits():
    def choose(index):
        random = Randomness(key_of(1), index)
        random.word = lambda: (
            2**64 // 3
        )  # The boundary 1/3 lies a third of the way through this word.
        return random.choose(3, [(1, "low"), (2, "high")])

    assert Counter(map(choose, range(6000)))["low"] == pytest.approx(2000, abs=150)


@pytest.mark.parametrize("model", MODELS)
def test_each_model_passes_a_chi_square_test(native, model):
    grammar = cfgcount.compile(to_spec(read_tree("((A:1,B:1):2,(C:2,D:2):1);"), model))
    assert looks_uniform(lines(grammar, 3, 100_000, format="term"), int(grammar.count(3)))


def test_the_chi_square_test_catches_a_bias_of_five_percent(native):
    fair, biased = (
        lines(cfgcount.compile(f"S = 20*Z + {k}*Z*1"), 1, 100_000, format="term") for k in (20, 21)
    )
    shares = lambda drawn: [line.count("*") for line in drawn]  # noqa: E731
    assert looks_uniform(shares(fair), 2)
    assert not looks_uniform(shares(biased), 2)


@settings(max_examples=60)
@given(specs())
def test_samples_are_the_objects_that_brute_force_lists(spec):
    grammar = well_founded(spec)
    listed = listed_by_brute_force(spec, most=300)
    for n, objects in enumerate(listed):
        if objects:
            assert set(lines(grammar, n, 25 * len(objects))) == objects


@settings(max_examples=60)
@given(specs())
def test_the_engines_draw_the_same_objects(native, monkeypatch, spec):
    drawn = []
    for name in ("avx2", "portable", "python"):
        monkeypatch.setenv("CFGCOUNT_KERNEL", name)
        grammar = well_founded(spec)
        drawn.append([lines(grammar, n, 5) for n in (0, 5, 70) if grammar.count(n)])
    assert drawn[0] == drawn[1] == drawn[2]


def test_an_object_depends_on_neither_threads_nor_format_nor_count():
    spec = to_spec(read_tree("balanced:6"), "uDLT")
    one, three = (cfgcount.compile(spec, threads=threads) for threads in (1, 3))
    assert lines(one, 20, 3000) == lines(three, 20, 3000) != lines(one, 20, 3000, seed=2)
    for name in ("term", "json", "word", "derivation"):
        assert lines(three, 20, 500, format=name)[:40] == [
            format(term, name) for term in one.samples(20, 40, seed=1)
        ]
    assert one.sample(20, seed=1) == next(one.samples(20, 9, seed=1))
    assert one.sample(20) != one.sample(20)


def test_halves_beyond_the_range_of_doubles_both_matter(engine):
    grammar = cfgcount.compile("atom a, b\nS = Seq(1000*a) + 1000^400 * b^400")
    assert looks_uniform(lines(grammar, 400, 200, format="word"), 2)


def test_each_object_of_a_constant_is_equally_likely(engine):
    drawn = lines(cfgcount.compile("S = 23"), 0, 3000)
    assert set(drawn) == {f"{i}:1" for i in range(23)}
    assert looks_uniform(drawn, 23)


def test_the_formats_are_as_documented():
    grammar = cfgcount.compile(
        'atom a[t]\nmark m\nS = m(a["x y"], Z * (Z * "é")) * Seq(Z, max=0) * (0 + 1)'
    )
    term = grammar.sample(4)
    assert str(term) == '(m(a["x y"], (Z * (Z * "é"))) * Seq() * 1)'
    assert format(term, "derivation") == '(m(a["x y"], (Z * (Z * "é"))) * Seq() * 1:1)'
    assert format(term, "word") == 'a["x y"]ZZé'
    node, sequence, one = json.loads(format(term, "json"))["children"]
    assert (node["label"], node["children"][0]) == ("m", {"label": "a", "tags": {"t": "x y"}})
    assert (sequence, one) == ({"label": "Seq", "children": []}, {"label": "1"})
    assert [t.label for t in term.walk()] == ["*", "m", "a", "*", "Z", "*", "Z", "é", "Seq", "1"]
    assert (term.size, term.children[0].children[0].tags) == (4, {"t": "x y"})


def test_objects_100000_deep_print_compare_and_pickle(engine):
    term = cfgcount.compile("S = Z + Z(S)").sample(100_000)
    assert str(term) == "Z(" * 99_999 + "Z" + ")" * 99_999
    assert format(term, "json").count("children") == 99_999
    assert pickle.loads(pickle.dumps(term)) in {term}
    assert sum(1 for _ in term.walk()) == term.size == 100_000


@pytest.mark.parametrize(
    ("text", "n", "words"),
    [
        ("S = Z*S", 3, "no objects of any size"),
        ("S = Z + Z*S*S", 4, "are 3 and 5"),
        ("S = Z^5000", 4, "is 5000"),
        ("S = Z + Z*Z", 9, "is 2$"),
        ("B = Z + B*B", 10**8, "memory|would take"),
    ],
)
def test_a_size_that_cannot_be_sampled_is_explained(engine, text, n, words):
    with pytest.raises(cfgcount.Error, match=words):
        cfgcount.compile(text).sample(n)


@pytest.mark.parametrize("slack", [2**-52, 2**-14])
@pytest.mark.parametrize(
    "spec",
    [
        "B = Z + B*B",
        to_spec(read_tree("balanced:5", seed=1), "rDLT"),
        "S = Z + " + " + ".join(f"Z^{k}*S*S" for k in range(12)),
    ],
    ids=range(3),
)
def test_the_shortcuts_decide_as_the_scan_does(native, spec, slack):
    grammar = cfgcount.compile(spec)
    table_map = grammar._pipeline.samplers.table_map(40)
    fast, plain = (
        NativeSampler(table_map, 40, slack, shortcuts=shortcuts) for shortcuts in (True, False)
    )
    request = numbered_phrases(table_map), key_of(3), range(20_000)
    assert fast.draw(*request, Control()) == plain.draw(*request, Control())


def test_phrases_of_any_length_are_written_whole(native):
    spec = "mark m\nS = 12*Z + " + " + ".join(f"m(S, Z^{k}, S)" for k in range(9))
    table_map = cfgcount.compile(spec)._pipeline.samplers.table_map(1500)
    sampler, numbers = NativeSampler(table_map, 1500), output.numbered(table_map.productions)
    traces = list(output.traces([sampler.draw(numbers, key_of(1), range(3), Control())]))
    assert min(map(len, traces)) > 1024  # the kernel's run of phrases
    for lengths in ([32], [33], [0, 1, 31, 32, 33, 64, 5000]):
        texts = [bytes([at]) * lengths[at % len(lengths)] for at in range(len(numbers.texts))]
        book = Phrasebook(texts)
        expected = b"".join(map(book.spell, traces))
        assert sampler.draw(book, key_of(1), range(3), Control()) == expected
