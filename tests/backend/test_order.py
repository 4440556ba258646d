import pytest
from conftest import ROOT
from hypothesis import given, settings
from oracles import listed_by_brute_force, looks_uniform, specs, well_founded

import cfgcount
from cfgcount import Error
from species_to_spec import read_tree, to_spec

pytestmark = pytest.mark.filterwarnings("ignore:.*no objects at all")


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


@pytest.mark.parametrize(
    ("text", "n", "words"),
    [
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


def test_a_leaf_is_told_from_a_node_of_its_name():
    assert cfgcount.compile("S = Z + Z(S)").rank("Z(Z (Z))") == 0


def test_deep_objects_are_ranked():
    grammar = cfgcount.compile("S = Z + Z(S)")
    assert grammar.rank(grammar.unrank(20_000, 0)) == 0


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
