"""The fast reader gives the very Program that lark and the translation give, or gives up."""

import random
import subprocess
import sys
from pathlib import Path

import pytest

from cfgcount import Error, loading
from cfgcount.compiler import reader
from cfgcount.compiler.translate import Translation
from species_to_spec import read_tree, to_spec
from species_to_spec.models.expand import spec_text
from species_to_spec.models.model import load_model

MODELS = Path(__file__).parents[2] / "species_to_spec" / "models" / "builtin"
HEADER = '# é\nmeta k = "v \\" #"\n\nmark m, n[s, t]\natom a[s], β  # two\n'
LEAVES = ["Z", "β", "m", "1", "A", "Bé", "atom", "a[x]", 'a["x y"]', "n[1, é]", '"x"', '" \\"]"']
LEAVES += ["2", "10", "9" * 18]
# What an edit puts in: each sign of the language, and what looks like one.
INSERTS = [
    *'()[],+|*^=;#"\\ \t\n\0\f01Aé×∪\xa0\u2028\ud800٣.-',
    *["\n\n", "Seq", "MSet", ", min=2, max=2", '"x"', '"\\u0078"', "\\ud800", "\nZ = a[x]\n"],
    *["\nA = Z\n", "\nlabelled\n", "\nstart Bé\n", "\natom m\n", '\nmeta k = "w"\n', "\nmark Z\n"],
]


def random_body(rng, depth):
    def several(*signs):
        return rng.choice(signs).join(random_body(rng, depth - 1) for _ in range(rng.randint(1, 4)))

    match rng.randrange(7) if depth else 0:
        case 0 | 1:
            return rng.choice(LEAVES)
        case 2:
            return several(" + ", "|", "\n  + ", " # or\n\n+\n")
        case 3:
            return several(" * ", "*\n")
        case 4:
            return f"({several('+', '*')})"
        case 5:
            return f"{rng.choice(['m', 'a[x]', 'n[1, é]'])}({several(', ', ',')})"
    return f"MSet({random_body(rng, depth - 1)}{rng.choice(['', ', min=2, max=2'])})"


def random_text(rng, depth):
    rules = [f"{name} = {random_body(rng, depth)}" for name in ("A", "Bé", "atom")]
    return HEADER + rng.choice(["", "start Bé\n"]) + "\n".join(rules) + rng.choice(["", "\n", " #"])


def fields(program):
    """Two layouts of the arrays can hold one program, and the views are made from them."""
    kept = program.arrays.token_sizes, program.arrays.constants
    return [*program._replace(arrays=None), list(program.terminals), *kept]


def assert_same(program, text, start=None, labelled=False):
    expected = Translation(loading.Given(text, start, labelled, None).parsed()).program
    assert fields(program) == fields(expected), text


def test_random_specs_are_read_as_lark_reads_them(native):
    rng = random.Random(1)
    for _ in range(200):
        text, start = random_text(rng, 3), rng.choice([None, "A", "atom"])
        assert_same(reader.read(text, start, False), text, start)


def test_an_edited_spec_is_read_as_lark_reads_it_or_not_at_all(native):
    rng, taken = random.Random(2), 0
    for _ in range(6000):
        text, labelled = random_text(rng, 1), rng.random() < 0.1
        at = rng.randrange(len(text) + 1)
        text = text[:at] + rng.choice(["", *INSERTS]) + text[at + rng.randrange(3) :]
        if program := reader.read(text, None, labelled):
            assert_same(program, text, labelled=labelled)
            taken += 1
    assert 300 < taken < 3000


@pytest.mark.parametrize("model", sorted(path.stem for path in MODELS.glob("*.yaml")))
def test_every_built_in_model_is_taken_and_has_no_idle_rule(native, model):
    odd_names = "(('a b':1,'é\"x':1):1,'1.5':2);"
    for tree in (read_tree("random:12", seed=1), read_tree(odd_names)):
        lumped = "".join(spec_text(tree, load_model(model), lumped=True))
        for text in (str(to_spec(tree, model)), lumped):
            assert_same(reader.read(text, None, False), text)
            assert loading.load(loading.Given(text, None, False, None), False).program.notes == []


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("S = Z + S", "1:1: S has infinitely many"),
        ("S = Z * MSet(1 + Z)", "1:9: in S, the items of this MSet can have size 0"),
        ("labelled\nS = MSet(Z)", "2:5: MSet does not go in a labelled spec"),
        ("mark m\nS = m(Z, min=2, max=2)", "2:10: only Seq"),
        ("S = MSet", "1:5: this is written MSet"),
        ("S = Z\nCycle = Z", "2:1: Cycle is a constructor"),
        ("S = Z # a comment\rS = Z", "2:1: S is defined twice"),
        ("S = " + "(" * 201 + "Z" + ")" * 201, "limit of 200"),
    ],
)
def test_a_fault_that_the_reader_meets_is_still_named(native, text, words):
    with pytest.raises(Error, match=words):
        loading.load(loading.Given(text, None, False, None), False)


def test_two_spellings_of_a_tag_are_one_token(native):
    text = 'atom a[t]\nS = a[x] + a["x"] + "y" + "\\u0079"'
    assert len(loading.load(loading.Given(text, None, False, None), False).program.leaves()) == 2


def test_a_plain_spec_does_not_import_lark(native):
    code = "import cfgcount, sys; cfgcount.compile('B = Z + B*B'); print('lark' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
