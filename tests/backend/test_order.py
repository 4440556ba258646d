import itertools
import re
from collections import Counter

import pytest
from conftest import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import (
    brute_force,
    collection_specs,
    listed_by_brute_force,
    looks_uniform,
    specs,
    well_founded,
)

import cfgcount
from cfgcount import Error, limits
from cfgcount.ordering import cycles, order
from cfgcount.rotations import least_rotation
from species_to_spec import read_tree, to_spec

pytestmark = pytest.mark.filterwarnings("ignore:.*(no objects at all|never reaches)")


@settings(max_examples=100)
@given(specs())
def test_enumerate_lists_each_object_once_and_rank_inverts_it(spec):
    grammar = well_founded(spec)
    listed = listed_by_brute_force(spec, most=300)
    for n, objects in enumerate(listed):
        terms = list(grammar.enumerate(n))
        texts = list(map(str, terms))
        assert sorted(f"{term:derivation}" for term in terms) == sorted(objects)
        for index, term in enumerate(terms):
            assert (grammar.rank(term), grammar.unrank(n, index)) == (index, term)
            if (sharing := texts.count(str(term))) == 1:
                assert grammar.rank(str(term)) == index
            else:
                with pytest.raises(Error, match=f"^{sharing} objects share"):
                    grammar.rank(str(term))


def unordered(term):
    """The term's text, the same for any order of its sets and rotation of its cycles."""
    if not term.children:
        return str(term)
    items = [unordered(child) for child in term.children]
    if term.label == "Cycle":
        items = min(items[at:] + items[:at] for at in range(len(items)))
    elif term.label in ("MSet", "PSet", "Set"):
        items.sort()
    return f"{term.label}#{term.number}({', '.join(items)})"


def check_against(listed, grammar):
    for n, objects in enumerate(listed):
        terms = list(grammar.enumerate(n))
        assert sorted(f"{term:derivation}" for term in terms) == sorted(objects)
        texts = list(map(unordered, terms))
        sharing = Counter(texts)
        for index, term in enumerate(terms):
            assert grammar.rank(term) == index
            if (ways := sharing[texts[index]]) == 1:
                assert grammar.rank(str(term)) == index
            else:
                with pytest.raises(Error, match=f"^{ways} objects share"):
                    grammar.rank(str(term))


@pytest.mark.parametrize("labelled", [False, True])
@settings(max_examples=60)
@given(data=st.data())
def test_sets_cycles_and_labels_are_listed_once_and_ranked(labelled, data):
    spec = data.draw(collection_specs(labelled))
    grammar = well_founded(spec)
    check_against(listed_by_brute_force(spec, most=200, top=3 if labelled else 4), grammar)


BOUNDS = ["", ", min=2", ", min=3", ", max=3", ", min=2, max=2", ", min=2, max=4"]


@pytest.mark.parametrize(
    ("text", "top"),
    [
        *[(f"S = {c}(Z + a + Z*Z + Z^3{b})", 5) for c in ("MSet", "PSet", "Cycle") for b in BOUNDS],
        *[(f"S = {c}(2 + Z + Z*Z{b})", 3) for c in ("MSet", "PSet", "Cycle") for b in BOUNDS[3:]],
        *[(f"labelled; S = {c}(Z + Z*a{b})", 4) for c in ("Set", "Cycle") for b in BOUNDS],
        ("S = PSet(3 + Z + Z + Z*Z, min=2)", 4),
        ("S = PSet(PSet(Z + Z + Z, min=1))", 6),
        ("S = PSet(Cycle(Z + Z))", 6),
        ("S = Cycle(Z^2 + a^2 + Z^3 + Z^5, min=3)", 12),
        ("S = Z + Cycle(S, min=2)", 6),
        ("S = Z * MSet(S)", 7),
        ("S = MSet(11 * Z)", 2),  # 10: prints before 2:
        ("labelled; S = Z + a(S, Z, S, Z) + Seq(Z*Z, max=2) * a", 5),
    ],
)
def test_each_kind_of_bound_agrees_with_brute_force(text, top):
    spec = cfgcount.parse(f"atom a; {text}")
    check_against(brute_force(spec, top, most=10**4), cfgcount.compile(spec))


@pytest.mark.parametrize(
    ("text", "top"),
    [
        *[(f"S = Cycle(Z + Z + Z*Z + 2 * Z^4{bounds})", 7) for bounds in BOUNDS],
        ("S = Cycle(Z^2 + 3 * Z^3 + Z^5, min=3, max=4)", 13),
        ("S = Cycle(2 + Z + Z*Z, max=4)", 3),
        ("S = Cycle(3, min=2, max=4)", 0),
        ("S = Cycle(9 * Z)", 3),
    ],
)
def test_the_search_for_a_cycle_agrees_with_the_step_to_the_next(text, top, monkeypatch):
    stepping = cfgcount.compile(text)
    listed = [list(stepping.enumerate(n)) for n in range(top + 1)]
    monkeypatch.setattr(cycles, "_STEPS_PER_LETTER", 0)
    searching = cfgcount.compile(text)
    assert [list(searching.enumerate(n)) for n in range(top + 1)] == listed


@pytest.mark.parametrize(
    ("head", "constructor"),
    [("", "MSet"), ("", "PSet"), ("", "Cycle"), ("labelled;", "Set"), ("labelled;", "Cycle")],
)
def test_bounds_leave_the_other_objects_in_their_order(head, constructor):
    def listed(bounds):
        text = f"{head} atom a; S = {constructor}(Z + a + Z*Z + Z^3{bounds})"
        return list(cfgcount.compile(text).enumerate(4 if head else 5))

    kept = [term for term in listed("") if 2 <= len(term.children) <= 3]
    assert listed(", min=2, max=3") == kept != []


@pytest.mark.parametrize(("item", "n"), [("Z*Z + Z + 2*a", 4), ("Z + 2", 2), ("3", 0)])
def test_a_cycle_is_ordered_as_its_first_sequence(item, n):
    sequences = cfgcount.compile(f"atom a; S = Seq({item}, max=4)")
    firsts = []
    for term in cfgcount.compile(f"atom a; S = Cycle({item}, max=4)").enumerate(n):
        items = [f"{child:derivation}" for child in term.children]
        rotations = (items[at:] + items[:at] for at in range(len(items)))
        firsts.append(min(sequences.rank(f"Seq({', '.join(row)})") for row in rotations))
    assert firsts == sorted(set(firsts)) != []


def test_a_listing_searches_only_for_its_first_cycle(monkeypatch):
    search, indexes = cycles.Cycles._search, []

    def noted(self, n, index):
        indexes.append(index)
        return search(self, n, index)

    monkeypatch.setattr(cycles.Cycles, "_search", noted)
    listing = cfgcount.compile("S = Cycle(Z + Z + Z*Z)").enumerate(40)
    assert len(set(itertools.islice(listing, 200))) == 200
    assert indexes == [0]


def test_the_least_rotation_is_found():
    for length in range(1, 8):
        for word in itertools.product("abc", repeat=length):
            at = least_rotation(word)
            assert word[at:] + word[:at] == min(word[i:] + word[:i] for i in range(length))


@pytest.mark.parametrize(
    ("text", "n", "words"),
    [
        ('S = MSet("a" + "b" + "c" * "c")', 4, "aaaa aaab aabb abbb bbbb aacc abcc bbcc cccc"),
        ('S = MSet("a" + "b" + "c", max=2)', 2, "aa ab bb ac bc cc"),
        ('S = PSet("a" + "b" + "c" + "d" * "d")', 3, "abc add bdd cdd"),
        ('S = Cycle("a" + "b" + "c" * "c")', 3, "aaa aab abb acc bbb bcc"),
        ('S = "b" + "a" + "c"', 1, "b a c"),
        ('S = A * A * A; A = "x" + "yy" * "y" + 1', 2, "yyy xx yyy xx xx yyy"),
        ('S = (A * A) * A; A = "x" + "yy" * "y" + 1', 2, "yyy xx yyy xx xx yyy"),
        ('S = Seq("b" * "b" + "a", max=9)', 4, "aaaa aabb abba bbaa bbbb"),
        ('S = ("0" + "1")^5', 5, " ".join(f"{i:05b}" for i in range(32))),
    ],
)
def test_the_order_is_the_documented_one(text, n, words):
    assert [f"{term:word}" for term in cfgcount.compile(text).enumerate(n)] == words.split()


@pytest.mark.parametrize(
    "spec",
    [
        to_spec(read_tree("random:5", seed=1), "rDLT"),
        *(path.read_text() for path in ROOT.glob("specs/[bdr]*.grm")),
    ],
)
def test_rank_inverts_unrank_at_size_200(spec):
    grammar = cfgcount.compile(spec)
    total = grammar.count(200)
    for index in (0, total // 3, total - 1):
        term = grammar.unrank(200, index)
        assert grammar.rank(term) == grammar.rank(str(term)) == index
    drawn = grammar.sample(200, seed=1)
    assert grammar.unrank(200, grammar.rank(drawn)) == drawn


@pytest.mark.parametrize(
    ("text", "objects"),
    [
        ("S = Seq(Z)", "(1 2 3) (1 3 2) (2 1 3) (2 3 1) (3 1 2) (3 2 1)"),
        ("S = Cycle(Z)", "(1 2 3) (1 3 2)"),
        (
            "S = Set(Set(Z, min=1))",
            "((1) (2) (3)) ((1) (2 3)) ((1 2) (3)) ((1 3) (2)) ((1 2 3))",
        ),
        ("S = Set(Z, max=1) * Set(Z)", "(() (1 2 3)) ((1) (2 3)) ((2) (1 3)) ((3) (1 2))"),
    ],
)
def test_the_labelled_order_is_the_documented_one(text, objects):
    listed = " ".join(map(str, cfgcount.compile(text, labelled=True).enumerate(3)))
    assert re.sub(r"[A-Za-z#,]| \*", "", listed) == objects


@pytest.mark.parametrize(
    ("spec", "n"),
    [
        ("T = Z * MSet(T)", 120),
        ("T = Z * PSet(T)", 120),
        ("T = Z + MSet(T, min=2, max=5)", 100),
        ("P = MSet(Seq(Z, min=1), min=10, max=30)", 100),
        ("S = MSet(10^30 * Z + Z*Z + 7, max=50)", 60),
        ("T = Z + Cycle(T, min=2)", 48),
        ("S = Cycle(10^30 * Z + Z*Z)", 24),
        ("S = Cycle(Seq(Z + Z, min=1) + 5, min=4, max=12)", 36),
        ("labelled; T = Z * Set(T)", 100),
        ("labelled; S = Set(Cycle(Z * Seq(Z), min=2), max=9)", 100),
        (to_spec(read_tree("random:5", seed=1), "uDLT-unordered"), 100),
    ],
)
def test_rank_inverts_unrank_on_large_sets_and_cycles(spec, n):
    grammar = cfgcount.compile(spec)
    total = grammar.count(n)
    for index in (0, total // 3, total - 1):
        term = grammar.unrank(n, index)
        assert (term.size, grammar.rank(term)) == (n, index)
    drawn = grammar.sample(n, seed=1)
    assert grammar.unrank(n, grammar.rank(drawn)) == drawn


@pytest.mark.parametrize(
    ("spec", "n"),
    [
        ("S = MSet(Z + a + Z*Z)", 5),
        ("S = PSet(Z + a + Z*Z)", 4),
        ("S = Cycle(Z + a + Z*Z)", 5),
        ("labelled; S = Set(Z + Z*Z)", 4),
        ("labelled; S = Cycle(Z + Z*Z)", 4),
    ],
)
def test_rank_takes_a_set_in_any_order_and_a_cycle_in_any_rotation(spec, n):
    grammar = cfgcount.compile(f"atom a; {spec}")
    for index, term in enumerate(grammar.enumerate(n)):
        items = list(map(str, term.children))
        rotations = [items[at:] + items[:at] for at in range(len(items))]
        for row in rotations if term.label == "Cycle" else set(itertools.permutations(items)):
            assert grammar.rank(f"{term.label}({', '.join(row)})") == index


@pytest.mark.parametrize(
    ("spec", "text", "column", "message"),
    [
        ("S = PSet(Z + Z*Z)", "PSet(Z, (Z * Z), Z)", 18, "in the PSet already"),
        ("S = PSet(Z + Z)", "PSet(0:Z, 0:Z)", 11, "in the PSet already"),
        ("S = PSet(Z + Z)", "PSet(Z, Z, Z)", 12, "in the PSet already"),
        ("S = PSet(MSet(Z + a, min=1))", "PSet(MSet(Z, a), MSet(a, Z))", 18, "already"),
        ("S = PSet(Cycle(Z + a))", "PSet(Cycle(Z, a), Cycle(a, Z))", 19, "already"),
        ("S = MSet(Z, max=2)", "MSet(Z, Z, Z)", 12, "too many items: its max is 2"),
        ("S = MSet(Z, min=2)", "MSet(Z)", 7, "too few items: its min is 2"),
        ("S = Cycle(Z)", "Cycle()", 7, "too few items: its min is 1"),
        ("S = Seq(Z, max=1)", "Seq(Z, Z)", 6, "not an object"),
        ("S = MSet(Z)", "MSet(Z,)", 8, "not an object"),
        ("S = MSet(Z)", "MSet(Z", 7, "not an object"),
        ("S = MSet(Z, max=1) * a + MSet(Z) * Z", "(MSet(Z, Z) * a)", 15, "not an object"),
        ("S = MSet(Z)", "MSet(Z#1)", 7, "has no labels"),
        ("S = Z + B; B = B", "a", 1, "not an object"),
        ("labelled; S = Set(Z)", "Set(Z#1, Z#3)", 11, "must be 1 to 2"),
        ("labelled; S = Set(Z)", "Set(Z#0)", 6, "must be 1 to 1"),
        ("labelled; S = Set(Z)", "Set(Z#2, Z#2)", 11, "2 is used twice"),
        ("labelled; S = Set(Z)", "Set(Z#1, Z)", 10, "each atom has a label"),
        ("labelled; S = Set(Z)", "Set#2(Z#1)", 4, "only an atom"),
        ("labelled; S = Cycle(Z, max=1)", "Cycle(Z#1, Z#2)", 12, "its max is 1"),
    ],
)
def test_a_repeat_a_broken_bound_or_a_bad_label_is_refused_at_its_place(
    spec, text, column, message
):
    with pytest.raises(Error, match=message) as caught:
        cfgcount.compile(f"atom a; {spec}").rank(text)
    assert caught.value.column == column


def test_a_listing_goes_on_when_a_larger_size_is_asked_for():
    grammar = cfgcount.compile("T = Z * MSet(T) + Z * Cycle(T, min=2)")
    expected = list(grammar.enumerate(5))
    listing = grammar.enumerate(5)
    first = next(listing)
    for n in range(6, 30):
        assert grammar.rank(grammar.unrank(n, 7)) == 7
    assert [first, *listing] == expected


def test_a_size_without_objects_has_an_empty_listing_and_no_index():
    grammar = cfgcount.compile("S = Cycle(Z*Z)")
    assert list(grammar.enumerate(1)) == list(grammar.enumerate(5)) == []
    with pytest.raises(Error, match=r"no objects of size 5.* 4 and 6"):
        grammar.unrank(5, 0)


def test_a_search_that_is_too_long_is_refused_though_a_rank_is_not(monkeypatch):
    monkeypatch.setattr(order, "_TIME_LIMIT", 0.1)
    grammar = cfgcount.compile("S = Cycle(Z + Z*Z)")
    assert grammar.rank(f"Cycle({', '.join('Z' * 200)})") == 0
    for job in (lambda: grammar.unrank(200, 0), lambda: grammar.enumerate(200)):
        with pytest.raises(Error, match="size 200 in order would take about"):
            job()
    assert grammar.unrank(5, 0).size == 5


def test_tables_that_are_too_large_are_refused(monkeypatch):
    grammar = cfgcount.compile("S = MSet(Seq(Z, min=1), max=40)")
    monkeypatch.setattr(limits, "memory", lambda: 3 * 10**6)
    with pytest.raises(Error, match="size 200 in order needs about"):
        grammar.unrank(200, 0)


def test_a_leaf_is_told_from_a_node_of_its_name():
    assert cfgcount.compile("S = Z + Z(S)").rank("Z(Z (Z))") == 0


def test_deep_objects_are_ranked():
    grammar = cfgcount.compile("S = Z + Z(S)")
    assert grammar.rank(grammar.unrank(20_000, 0)) == 0


@pytest.mark.parametrize("constructor", ["MSet", "Cycle"])
def test_deeply_nested_sets_and_cycles_are_ranked(constructor):
    grammar = cfgcount.compile(f"S = Z + Z({constructor}(m(m(S)), min=1, max=1)); mark m")
    assert grammar.rank(grammar.unrank(300, 0)) == 0  # It is 1,200 brackets deep.


def test_what_is_no_object_is_refused_at_its_place():
    grammar = cfgcount.compile("B = Z + B*B")
    assert grammar.rank(" ( (Z*Z)\n*Z)") == 1
    for text, column in (("(Z * Y)", 6), ("(Z * Z", 7), ("Z Z", 3), ("", 1), ("2:Z", 1)):
        with pytest.raises(Error, match="not an object") as caught:
            grammar.rank(text)
        assert caught.value.column == column
    with pytest.raises(Error, match="from 0 to 4"):
        grammar.unrank(4, 5)


def test_distinct_samples_are_a_uniform_choice_without_repeats(engine):
    grammar = cfgcount.compile("B = Z + B*B")
    assert set(grammar.samples(7, 132, seed=1, distinct=True)) == set(grammar.enumerate(7))
    assert looks_uniform(
        (tuple(grammar.samples(4, 2, seed=seed, distinct=True)) for seed in range(300)), 20
    )
    with pytest.raises(Error, match="only 132 objects"):
        grammar.samples(7, 133, distinct=True)


def test_the_commands_agree(run):
    spec = ROOT / "specs/dyck_words.grm"
    listed = run("enumerate", spec, "-n", 6, "--format", "derivation").stdout
    assert run("rank", spec, "-", stdin=listed).stdout.split() == list("01234")
    assert "<stdin>:6:1" in run("rank", spec, "-", stdin=listed + "x", status=1).stderr
    assert run("unrank", spec, "-n", 6, 4, "--format", "word").stdout == "((()))\n"
    assert (
        run(
            "unrank", "-", "-n", 0, "9" * 5000, "--format", "derivation", stdin="S = 10^5000"
        ).stdout
        == "9" * 5000 + ":1\n"
    )
