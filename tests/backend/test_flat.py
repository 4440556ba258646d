"""The passes in C give exactly what their Python twins give, and what is printed reads back."""

import random

import pytest

import cfgcount
from cfgcount import Error, parse
from cfgcount.compiler import flat
from cfgcount.compiler.erase import erase
from cfgcount.compiler.factoring import factored
from cfgcount.compiler.lower import Lowered
from cfgcount.compiler.translate import Translation
from cfgcount.counting.encoding import encode
from cfgcount.grammar import pipeline_of
from cfgcount.ir.graphs import CycleFound
from cfgcount.ir.system import FlatNodes, arrange, ordered
from species_to_spec import read_tree, to_spec

pytestmark = pytest.mark.filterwarnings("ignore:.*(no objects at all|never reaches)")


def random_text(rng, collections=("Seq",)):
    """Often with rules that are empty, unreached or not well-founded."""
    names = [f"N{number}" for number in range(rng.randint(1, 12))]

    def factor():
        name, low = rng.choice(names), rng.randrange(3)
        bounds = rng.choice(["", f", max={low + rng.randrange(6)}"])
        collection = f"{rng.choice(collections)}(Z * {name}, min={low}{bounds})"
        rare = ["0", "1", "3", "10^30", "m", "Z^7", f"{name}^2", f"(1 + {name})", collection]
        return rng.choice([name, name, "Z", 'a["x y"]', '"b"', f"m({name}, Z)", rng.choice(rare)])

    def body():
        products = ([factor() for _ in range(rng.randint(1, 3))] for _ in range(rng.randint(1, 3)))
        return " + ".join(map(" * ".join, products))

    rules = "".join(f"{name} = {body()}\n" for name in names)
    return f"atom a[t]\nmark m\nstart {rng.choice(names)}\n{rules}"


def well_founded(seed, count, head="", collections=("Seq",)):
    rng = random.Random(seed)
    while count:
        try:
            grammar = cfgcount.compile(head + random_text(rng, collections))
        except Error as error:
            assert "infinitely many" in error.message
            continue
        yield grammar
        count -= 1


def summary(system):
    """All that an engine reads. A flat system numbers its coefficients in its own way."""
    encoded = encode(system, 9)
    terms = list(encoded.terms)
    terms[::3] = [encoded.coefficients[index] for index in terms[::3]]
    buffers = [list(encoded.nodes), terms, list(encoded.block_ends), encoded.reaches, encoded.rows]
    views = [system.nodes, list(system.least), system.blocks, system.roots]
    return [*views, system.kinds, system.convolutions, system.work(9), *buffers]


def assert_twins(program, roots):
    found, expected = flat.equations_of(program)[0], ordered(erase(program, {})[0])
    assert list(map(list, found)) == list(map(list, expected))
    assert list(map(type, found.nodes)) == list(map(type, expected.nodes))
    (system, places), (twin, twin_places) = arrange(found, roots), arrange(expected, roots)
    assert isinstance(system.nodes, FlatNodes)
    assert summary(system) == summary(twin)
    assert list(places) == twin_places


def test_random_programs_get_the_same_equations_and_systems(native):
    rng, faulty = random.Random(1), 0
    for _ in range(500):
        program = Translation(parse(random_text(rng))).program
        if flat.equations_of(program):
            assert_twins(program, rng.choices(range(len(program.nodes)), k=rng.randint(1, 3)))
        else:
            faulty += 1
            with pytest.raises(CycleFound):
                ordered(erase(program, {})[0])
    assert 50 < faulty < 350


def test_a_long_spec_gets_the_same_equations_and_system(native):
    program = Translation(parse(str(to_spec(read_tree("random:25", seed=1), "rDLT")))).program
    assert_twins(program, [program.start])


def test_a_chain_deeper_than_any_stack_is_no_trouble(native):
    text = "".join(f"A{i} = A{i + 1}\n" for i in range(100_000)) + "A100000 = Z + Z * A0"
    assert cfgcount.compile(text).counts(2) == [0, 1, 1]


def test_the_notes_are_the_same_without_c(native, monkeypatch):
    def notes():
        return [pipeline_of(grammar).program.notes for grammar in well_founded(2, 100)]

    with_c = notes()
    monkeypatch.setenv("CFGCOUNT_KERNEL", "python")
    assert notes() == with_c
    assert {len(found) for found in with_c} == {0, 1, 2}


def test_a_least_size_past_31_bits_is_left_to_python(native):
    grammar = cfgcount.compile("S = Z + A\nA = (Z^1000000)^1000000")
    assert flat.equations_of(pipeline_of(grammar).program) is None
    assert pipeline_of(grammar).loaded.erased.equations.least[2] == 10**12
    assert grammar.counts(2) == [0, 1, 0]


@pytest.mark.parametrize(
    ("head", "collections"),
    [("", ("Seq", "MSet", "PSet", "Cycle")), ("labelled\n", ("Seq", "Set", "Cycle"))],
)
def test_a_program_prints_as_a_spec_with_its_counts(head, collections):
    for grammar in well_founded(3, 30, head, collections):
        again = cfgcount.compile(repr(pipeline_of(grammar).program))
        assert again.counts(6) == grammar.counts(6)
        assert again.weighted({"m": 2}).count(4) == grammar.weighted({"m": 2}).count(4)


def test_a_system_prints_as_a_spec_with_its_counts():
    for grammar in well_founded(4, 50):
        loaded = pipeline_of(grammar).loaded
        arguments = loaded.erased.equations, [loaded.program.start]
        for system in (arrange(*arguments)[0], factored(*arguments)):
            assert cfgcount.compile(repr(system)).counts(8) == grammar.counts(8)


def test_what_is_printed_reads_like_the_spec():
    program = pipeline_of(cfgcount.compile("mark m\nT = Z + m(T, T, 3)")).program
    assert repr(program) == "atom Z\nmark m\n\nT = Z + m * T * N3\nN2 = 3\nN3 = T * N2\n"
    lowered = Lowered(pipeline_of(cfgcount.compile("S = MSet(Z)")).program, {}, 2)
    text = repr(arrange(lowered.equations, lowered.roots)[0])
    assert all(call in text for call in ("= Point(N", "= Unpoint(N", "+ Dilate(N"))
