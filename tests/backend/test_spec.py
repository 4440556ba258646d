import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import specs

import cfgcount
from cfgcount import Error, Expr, Spec, parse


@given(specs())
def test_printing_and_parsing_gives_an_equal_spec(spec):
    again = parse(str(spec))
    assert again == spec == pickle.loads(pickle.dumps(spec))

    def shape(s):
        return [
            (e.kind, e.value, len(e.children)) for body in s.rules.values() for e in body.walk()
        ]

    assert shape(again) == shape(spec)


@given(st.text(), st.text(), st.text())
def test_any_text_survives_as_a_tag_a_literal_and_meta(tag, literal, meta):
    spec = Spec(
        {"S": Expr.symbol("a", tag) * Expr.literal(literal)},
        atoms={"a": ["t"]},
        meta={"k": meta},
        comment=meta,
    )
    again = parse(str(spec))
    first, second = again.rules["S"].children
    assert (first.tags, second.value, again.meta["k"]) == ((tag,), literal, meta)


@pytest.mark.parametrize(
    "text",
    [
        "B = Z | B × B;",
        "B = Z ∪\n  B *\n B",
        "# a tree\nB = Z  # a leaf\n\n  # or\n  + B*B\n",
        "B = (Z\n+ B\n* B\n)",
        "\ufeffB =\r\n Z + B*B\r\n",
    ],
)
def test_spellings_of_one_spec_are_equal(text):
    assert parse(text) == parse("B = Z + B*B")


def test_python_operators_build_the_same_spec():
    z, s, m = Expr.symbol("Z"), Expr.symbol("S"), Expr.symbol("m", "y z")
    built = Spec(
        {"S": 1 + z * s * (z * z) + m(z, s) ** 2 + Expr.collection("Seq", z, 2, 5)},
        marks={"m": ["t"]},
    )
    assert built == parse('mark m[t]\nS = 1 + Z*S*(Z*Z) + m["y z"](Z, S)^2 + Seq(Z, min=2, max=5)')
    assert built != parse('mark m[t]\nS = 1 + Z*S*Z*Z + m["y z"](Z, S)^2 + Seq(Z, min=2, max=5)')


@pytest.mark.filterwarnings("ignore:.*never reaches")
def test_keywords_can_name_rules_and_z_can_be_redefined():
    assert cfgcount.compile("start = atom * atom; atom = Z + Z").count(2) == 4
    assert cfgcount.compile("atom a\nS = Z\nZ = a*a").counts(2) == [0, 0, 1]
    assert cfgcount.compile("start B\nA = Z\nB = Z*Z").count(2) == 1
    assert cfgcount.compile("start B\nA = Z\nB = Z*Z", start="A").count(1) == 1


@pytest.mark.parametrize(
    ("text", "line", "column", "words"),
    [
        ("Tree = Z + Tre*Tree", 1, 12, "did you mean Tree"),
        ("S = Z\nS = Z*Z", 2, 1, "defined twice"),
        ("atom S\nS = Z", 2, 1, "defined twice"),
        ("S = Z + S", 1, 1, "S → S"),
        ("S = 1 + S*S", 1, 1, "S → S"),
        ("T = A\nB = A*(1 + Z)\nA = Z + B", 3, 1, "A → B → A"),
        ("S = Z * Seq(E)\nE = 1 + Z", 1, 9, "can have size 0"),
        ("S = Z Z", 1, 7, "but found Z"),
        ("S = (Z + Z\n", 1, 5, "never closed"),
        ("S = Z +", 1, 8, "the end of the text"),
        ("S = Z)", 1, 6, "but found )"),
        ('S = "a', 1, 5, "not closed"),
        (r'S = "a\q"', 1, 7, "escapes"),
        (r'S = "\ud800"', 1, 5, "surrogate"),
        ("S = Z^2^3", 1, 6, "needs brackets"),
        ("S = Z - Z", 1, 7, "subtraction"),
        ("S = Z^1000000000000", 1, 7, "limit of 1,000,000"),
        ("S = (10^1000000)^1000000", 1, 18, "past the limit"),
        ("S = Seq(Z, min=3, max=2)", 1, 5, "more than max"),
        ("S = Seq(Z, mix=3)", 1, 12, "min and max"),
        ("S = Seq(Z, Z)", 1, 5, "written Seq(A)"),
        ("S = seq(Z)", 1, 5, "did you mean Seq"),
        ("Seq = Z", 1, 1, "constructor"),
        ("mark m[a]\nS = m[x, y]", 2, 5, "declared as m[a]"),
        ("mark m[a]\nS = m[x y]", 2, 7, "expected a tag"),
        ("S = Z + S(Z)", 1, 9, "is a rule"),
        ("atoms a\nS = a", 1, 1, "did you mean atom"),
        ("start T\nS = Z", 1, 7, "not a rule"),
        ("S = " + "(" * 201 + "Z" + ")" * 201, 1, 205, "limit of 200"),
    ],
)
def test_a_fault_is_named_at_its_place(text, line, column, words):
    with pytest.raises(Error) as caught:
        cfgcount.compile(text, file="x.grm")
    assert (caught.value.line, caught.value.column) == (line, column)
    assert words in caught.value.message
    assert str(caught.value).startswith(f"x.grm:{line}:{column}: ")
    assert str(caught.value).endswith("^")
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_brackets_nest_200_deep():
    spec = parse("S = " + "Z + Z*Seq(" * 200 + "Z" + ")^2" * 200)
    assert parse(str(spec)) == pickle.loads(pickle.dumps(spec))
    assert cfgcount.compile(spec).count(1) == 2


def test_a_rule_with_no_objects_counts_zero_with_a_warning():
    with pytest.warns(UserWarning, match="A, B have no objects"):
        assert cfgcount.compile("S = Z + A + B\nA = Z*A\nB = B").counts(3) == [0, 1, 0, 0]


@pytest.mark.parametrize("cache", [False, True])
def test_a_rule_that_the_start_never_reaches_gets_a_note(cache):
    for _ in range(2):
        with pytest.warns(UserWarning) as notes:
            cfgcount.compile("S = Z + A\nC = B\nA = Z*S\nB = Z + S*C", cache=cache)
        assert [str(note.message) for note in notes] == ["the start S never reaches B, C"]


def test_a_rule_that_only_an_empty_one_uses_is_reached():
    with pytest.warns(UserWarning) as notes:
        cfgcount.compile("S = Z + A\nA = B*A\nB = Z")
    assert [str(note.message) for note in notes] == ["A has no objects at all, at any size"]


@pytest.mark.parametrize(
    "constant",
    ["(3^1000000)^4", "(7^1000000)^2", "((3^1000)^1000)^3", "(2^838861)^5", "9" * 1_262_612],
    ids=range(5),
)
def test_a_constant_past_the_limit_is_refused(constant):
    with pytest.raises(Error, match=r"1:\d+: this constant is past the limit of 2\^4194304"):
        cfgcount.compile(f"T = {constant}")


def test_the_limit_on_constants_is_exact():
    cfgcount.compile("T = (2^524288)^8 + (0^1000000)^1000000 + (1^1000000)^1000000")
    with pytest.raises(Error, match="in the rule T: this constant is past"):
        cfgcount.compile(Spec({"T": 2**4194304 + 1}))


Z = Expr.symbol("Z")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: parse(None), "takes the text of a spec, not None"),
        (lambda: parse(b"S = Z"), "not this bytes"),
        (lambda: parse("S = Z", file=5), "file is the name"),
        (lambda: Expr.symbol(5), "not a name"),
        (lambda: Expr.literal(5), "not Unicode text"),
        (lambda: Expr.union(5), "takes a list of expressions"),
        (lambda: Expr.product(Z), "takes a list of expressions"),
        (lambda: Expr.collection(["Seq"], Z), "a constructor is a name"),
        (lambda: Expr.collection("Seq", Z, max=2.5), "max must be a whole number"),
        (lambda: Z + "Z", "use Expr.symbol"),
        (lambda: Z * None, "an Expr or a whole number, not None"),
        (lambda: np.float64(2) * Z, "an Expr or a whole number"),
        (lambda: Z**Z, "an exponent must be a whole number"),
        (lambda: Z.fold(None), "takes a function"),
        (lambda: Spec([("S", Z)]), "the rules are a mapping"),
        (lambda: Spec("S = Z"), "the rules are a mapping"),
        (lambda: Spec({"S": Z}, atoms=None), "atoms and marks are names"),
        (lambda: Spec({"S": Z}, atoms=[["a"]]), "not a name"),
        (lambda: Spec({"S": Z}, marks={"m": 5}), "the tags of m are a list"),
        (lambda: Spec({"S": Z}, meta=["k"]), "meta is a mapping"),
        (lambda: Spec({"S": Z}, comment=None), "the comment is a text"),
        (lambda: cfgcount.Term("Z"), "comes from a Grammar"),
        (lambda: format(cfgcount.compile("S = Z").sample(1), "dot"), "a term prints as"),
    ],
)
def test_a_wrong_type_is_told_what_was_expected(call, words):
    with pytest.raises(Error, match=words):
        call()


def test_numpys_numbers_and_texts_do_as_pythons():
    two, (s, m, t) = np.int64(2), np.array(["S", "m", "t"])
    body = two * Z + (two + Expr.symbol(m, two) * two) + Expr.collection("Seq", Z, two, two) ** two
    spec = Spec({s: body}, marks={m: np.array([t])}, labelled=np.True_, meta={t: t})
    text = 'meta t = "t"; labelled; mark m[t]; S = 2*Z + (2 + m[2]*2) + Seq(Z, min=2, max=2)^2'
    assert spec == parse(text)
    assert b"numpy" not in pickle.dumps(spec)
    assert cfgcount.compile(spec, cache=True).counts(4) == [4, 2, 0, 0, 24]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("((A,B),C);", "Newick"),
        ("[&R] ((A:1,B:1):1,C:2);", "Newick"),
        ("# by hand\n[one] [&U]\n('a b',B);", "Newick"),
        ("3 1\n((A,B),C);", "Newick"),
        ("([&rate=1]A,B);", "Newick"),
        ("#nexus\nbegin trees;\ntree t = ((A,B),C);\nend;", "NEXUS"),
        ('<?xml version="1.0"?>\n<phyloxml/>', "XML"),
        ("<phylogeny></phylogeny>", "XML"),
    ],
)
def test_a_tree_in_place_of_a_spec_points_to_the_species_command(text, name):
    with pytest.raises(Error, match=f"^t: this looks like a tree in {name}.*cfgcount species"):
        cfgcount.compile(text, file="t")


@pytest.mark.parametrize("text", ["(Z + Z)", "[S, {S = Prod(Z, Z)]", "# (A,B)\nS = ("])
def test_a_faulty_spec_is_not_taken_for_a_tree(text):
    with pytest.raises(Error) as caught:
        parse(text)
    assert caught.value.line
