import itertools
import json
import math

import pytest
from oracles import looks_uniform

import cfgcount
from cfgcount import Error
from cfgcount.kernel.workers import Control
from cfgcount.randomness import Randomness, key_of
from cfgcount.sampling import output
from cfgcount.sampling.native import NativeSampler
from cfgcount.sampling.walk import Walk

pytestmark = pytest.mark.filterwarnings("ignore:.*no objects at all")

BOUNDS = [(0, None), (1, None), (3, None), (0, 0), (0, 2), (2, 2), (2, 4), (4, 4), (1, 9)]


def bounded(constructor, item, low, high):
    return f"{constructor}({item}, min={low}{'' if high is None else f', max={high}'})"


def canonical(constructor, items):
    rotations = (tuple(items[at:] + items[:at]) for at in range(len(items)))
    return min(rotations) if constructor == "Cycle" else tuple(sorted(items))


def check(grammar, constructor, n, expected, name):
    """The count, one text for each object, and even samples."""
    assert grammar.count(n) == len(expected)
    if 0 < len(expected) <= 60:
        terms = list(grammar.samples(n, 20 * len(expected), seed=n))
        assert {
            canonical(constructor, [name(child) for child in term.children]) for term in terms
        } == expected
        assert len(set(map(str, terms))) == len(expected)
        assert len(expected) == 1 or looks_uniform(terms, len(expected))


@pytest.mark.parametrize("constructor", ["MSet", "PSet", "Cycle"])
@pytest.mark.parametrize(("low", "high"), BOUNDS)
@pytest.mark.parametrize("empties", ["", "mn"])
def test_unlabelled_constructors_agree_with_brute_force(constructor, low, high, empties):
    sizes = {"a": 1, "b": 1, "(a * b)": 2, "(b * b * a)": 3} | dict.fromkeys(empties, 0)
    text = f"atom a, b; mark m, n; S = {bounded(constructor, ' + '.join(sizes), low, high)}"
    if empties and high is None and constructor != "PSet":
        with pytest.raises(Error, match="infinitely many"):
            cfgcount.compile(text)
        return
    if empties and high == 9:
        high, text = 5, text.replace("max=9", "max=5")
    grammar = cfgcount.compile(text)
    lengths = range(
        max(low, constructor == "Cycle"), min(7 if high is None else high, 7 if empties else 5) + 1
    )
    pick = {"MSet": itertools.combinations_with_replacement, "PSet": itertools.combinations}.get(
        constructor
    )
    rows = [
        row
        for k in lengths
        for row in (pick(sizes, k) if pick else itertools.product(sizes, repeat=k))
    ]
    for n in range(6):
        expected = {canonical(constructor, row) for row in rows if sum(map(sizes.get, row)) == n}
        check(grammar, constructor, n, expected, str)


@pytest.mark.parametrize("constructor", ["Set", "Cycle"])
@pytest.mark.parametrize(("low", "high"), BOUNDS)
def test_labelled_constructors_agree_with_brute_force(constructor, low, high):
    grammar = cfgcount.compile(f"labelled\nS = {bounded(constructor, 'Z + Z*Z', low, high)}")
    for n in range(6):
        expected = set()
        for k in range(max(low, constructor == "Cycle"), (n if high is None else min(n, high)) + 1):
            for order, parts in itertools.product(
                itertools.permutations(range(1, n + 1)), itertools.product((1, 2), repeat=k)
            ):
                labels = iter(order)
                if sum(parts) == n:
                    expected.add(
                        canonical(
                            constructor, [tuple(itertools.islice(labels, part)) for part in parts]
                        )
                    )
        check(
            grammar,
            constructor,
            n,
            expected,
            lambda item: tuple(t.number for t in item.walk() if t.number),
        )


@pytest.mark.parametrize(
    ("text", "n", "expected"),
    [
        ("S = MSet(Seq(Z, min=1))", 1000, 24061467864032622473692149727991),
        ("S = PSet(Seq(Z, min=1))", 100, 444793),
        ("T = Z * MSet(T)", 20, 12826228),
        ("S = Cycle(Z + Z)", 101, (2**101 + 200) // 101),
        ("labelled; T = Z * Set(T)", 150, 150**149),
        ("labelled; S = Set(Cycle(Z))", 150, math.factorial(150)),
    ],
    ids=range(6),
)
def test_known_counts_at_larger_sizes(text, n, expected):
    grammar = cfgcount.compile(text)
    assert grammar.count(n) == expected
    assert grammar.sample(n, seed=1).size == n


def test_labelled_objects_print_their_labels():
    grammar = cfgcount.compile("labelled\nS = Set(Z)")
    assert str(grammar.sample(3)) == "Set(Z#1, Z#2, Z#3)"
    assert json.loads(f"{grammar.sample(1):json}")["children"] == [
        {"label": "Z", "tags": {}, "number": 1}
    ]
    assert (
        len(set(cfgcount.compile("labelled\nS = Z * Z * Seq(Z)").samples(4, 24, distinct=True)))
        == 24
    )
    assert (
        cfgcount.compile("labelled; mark m; S = Set(m * Cycle(Z))").weighted({"m": 2}).count(5)
        == 720
    )


PAIRS = ["T = Z + MSet(T, min=2, max=2)", "mark m; T = 2 + m + Z * MSet(T, min=2, max=2) + Z*T"]


@pytest.mark.parametrize("text", PAIRS)
def test_pairs_on_the_kernel_agree_with_the_general_multiset(engine, text):
    triples = cfgcount.compile(
        text + "\nU = MSet(T, min=3, max=3)\nV = MSet(T, min=2, max=3)\nW = MSet(T, min=2, max=2)"
    )
    u, v, w = (
        cfgcount.compile(triples._pipeline.loaded.given.parsed(), start=name).counts(150)
        for name in "UVW"
    )
    assert w == [b - a for a, b in zip(u, v, strict=True)]


@pytest.mark.parametrize(("text", "n"), [(PAIRS[0], 8), (PAIRS[1], 2)])
@pytest.mark.parametrize(("slack", "doubt"), [(2**-52, 2**-50), (2**-9, 2**-9)])
def test_pairs_on_the_kernel_are_uniform_and_agree_with_the_twin(native, text, n, slack, doubt):
    grammar = cfgcount.compile(text)
    table_map = grammar._pipeline.samplers.table_map(n)
    sampler, book, key = (
        NativeSampler(table_map, n, slack, doubt, doubt < 2**-49),
        output.numbered(table_map.productions),
        key_of(2),
    )
    drawn = list(output.traces([sampler.draw(book, key, range(3000), Control())]))
    twin = Walk(table_map, sampler.bounds.exactly)
    assert drawn[:300] == [twin.draw(n, Randomness(key, index)) for index in range(300)]
    assert looks_uniform(map(tuple, drawn), int(grammar.count(n)))


@pytest.mark.parametrize("text", PAIRS)
def test_the_engines_draw_the_same_pairs(native, monkeypatch, text):
    drawn = []
    for name in ("avx2", "python"):
        monkeypatch.setenv("CFGCOUNT_KERNEL", name)
        drawn.append(list(cfgcount.compile(text).samples(90, 30, seed=1)))
    assert drawn[0] == drawn[1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("S = Set(Z)", "use MSet if items may repeat, or PSet"),
        ("labelled\nS = MSet(Z)", "use Set"),
        ("labelled\nS = PSet(Z)", "use Set"),
        ("labelled\nS = Set(1 + Z, max=2)", "must hold an atom"),
        ("S = Z + MSet(S, max=2)", "infinitely many"),
    ],
)
def test_a_misused_constructor_is_explained(text, words):
    with pytest.raises(Error, match=words):
        cfgcount.compile(text)
