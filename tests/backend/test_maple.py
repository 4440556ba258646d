import pytest
from oracles import looks_uniform

import cfgcount
from cfgcount import Error, parse

pytestmark = pytest.mark.filterwarnings("ignore:.*(no objects at all|never reaches)")


def compiled(entry):
    return cfgcount.compile(entry["spec"], start=entry["start"], labelled=entry["labelled"])


def test_every_term_of_the_encyclopedia_is_matched_and_survives_printing(reference):
    entries = reference("ecs")
    assert len(entries) > 700
    for entry in entries:
        grammar, expected = compiled(entry), list(map(int, entry["terms"]))
        assert grammar.counts(len(expected) - 1) == expected, entry["id"]
        assert (
            cfgcount.compile(str(grammar._pipeline.loaded.given.parsed())).counts(8) == expected[:9]
        ), entry["id"]


@pytest.mark.parametrize(
    ("word", "labelled"),
    [("(Set(", False), ("= Set(", False), ("PowerSet(", False), ("Cycle(", False), ("card", False),
     ("Set(", True), ("Cycle(", True), ("Sequence(", True), ("card", True)],
)  # fmt: skip
def test_samples_of_the_encyclopedia_are_even(reference, word, labelled):
    entries = [
        e
        for e in reference("ecs")
        if word in e["spec"].replace(",", "(") and e["labelled"] == labelled
    ]
    tried = 0
    for entry in entries[:: 1 + len(entries) // 8]:
        for n, count in [
            (n, int(term)) for n, term in enumerate(entry["terms"][:12]) if 1 < int(term) <= 40
        ][-1:]:
            drawn = [
                f"{term:derivation}" for term in compiled(entry).samples(n, 25 * count, seed=1)
            ]
            assert len(set(drawn)) == count, entry["id"]
            assert looks_uniform(drawn, count), entry["id"]
            tried += 1
    assert tried >= 3


@pytest.mark.parametrize(
    ("maple", "ours"),
    [
        ("{S = Union(Z, Prod(S, S))}", "S = Z + S*S"),
        ("# trees\nsys := {a = Atom, e = Epsilon, S = Union(Epsilon, Prod(a, e))};",
         "atom a; mark e; S = 1 + a*e"),
        ("{S = Union(Set(Z, card = 3), PowerSet(Z, 2 <= card), "
         "Cycle(Z, 1 < card), Sequence(Z, card <= 4))}",
         "S = MSet(Z, min=3, max=3) + PSet(Z, min=2) + Cycle(Z, min=2) + Seq(Z, max=4)"),
        ("{S = Union(Set(Z, card >= 2), Set(Z, 4 > card), Set(Z, card > 1, 3 >= card))}",
         "S = MSet(Z, min=2) + MSet(Z, max=3) + MSet(Z, min=2, max=3)"),
        ("{A[1] = Prod(A_1, Seq), A_1 = Z, Seq = Z}", "A_1_ = A_1 * Seq_; A_1 = Z; Seq_ = Z"),
        ("[T, {S = Z, T = Set(S)}, labeled]", "labelled; start T; S = Z; T = Set(S)"),
        ("{S = Atom}", "atom Atom; S = Atom"),
    ],
)  # fmt: skip
def test_maples_syntax_means_this_in_ours(maple, ours):
    assert parse(maple) == parse(ours)


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        ("{S = Unoin(Z, Z)}", 6, "did you mean Union"),
        ("{S = Prod(Z, T)}", 14, "T is not defined"),
        ("{S = Z, S = Z}", 9, "defined already"),
        ("{S = Set(Z, card < 0)}", 6, "no number of items"),
        ("{S = Union(Z, S)}", 2, "infinitely many"),
        ("{S = Z + Z}", 8, "Maple's syntax"),
        ("{S = Sequence(Epsilon)}", 6, "this Sequence can have size 0.*a bound on card"),
        ("{A[1] = Set(Epsilon)}", 9, r"in A\[1\], the items of this Set can"),
        ("[S, {S = PowerSet(Z)}, labelled]", 10, "PowerSet does not go in .* use Set"),
        ("{S = Set(Z, card < 9999999)}", 6, "bound on card is past the limit"),
        ("{S = Prod(Z, Seq)}", 14, "Seq is not defined"),
        ("{S = Prod(Z, b[1])}", 14, r"declare it with b\[1\] = Atom"),
        ("{A[1] = Union(Z, A[1])}", 2, r"A\[1\] → A\[1\]"),
        ("{S = Z", 7, "the end of the text"),
    ],
)
def test_a_fault_is_named_at_its_place(text, column, words):
    with pytest.raises(Error, match=words) as caught:
        cfgcount.compile(text)
    assert caught.value.column == column


def test_the_options_supply_the_labels_and_the_start(run):
    text = "{A[1] = Cycle(Z), A[2] = Set(A[1])}"
    assert run("count", "-", "-n", 5, "--start", "A[2]", stdin=text).stdout == "7\n"
    assert run("count", "-", "-n", 5, "--start", "A[2]", "--labelled", stdin=text).stdout == "120\n"
    printed = run("compile", "-", "--print", "--start", "A[2]", "--labelled", stdin=text).stdout
    assert printed == "labelled\nstart A_2\n\nA_1 = Cycle(Z)\nA_2 = Set(A_1)\n"
