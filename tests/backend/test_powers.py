"""Conditioning on numbers of atoms by tables of powers, against vectors and listed objects."""

import itertools
import json
import random
import re
import weakref

import pytest
from conditioning_oracles import check, probabilities
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from oracles import looks_uniform, specs, well_founded

import cfgcount
from cfgcount import Error, limits
from cfgcount.conditioning.inside import Floats
from cfgcount.conditioning.moves import Moves
from cfgcount.counting import choose
from species_to_spec import read_tree, to_spec

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

HEAD = "atom a, b, Z; mark m, k, x; "
LEAVES = "; A = a + m(A, A); B = b + m(B, B); C = Z + m(C, C)"
SPECS = {
    "losses": "S = k(A, B) + k(A, x) + k(x, B) + m(S, S)",
    "the factor is second": "S = k(B, A) + k(x, A) + x(B, B) + x(B) + m(S, S)",
    "any origin": "O = x(S) + x(A) + B + x; S = k(A, B) + k(A, x) + k(x, B) + m(S, S)",
    "genomes double": (
        "S = k(W, B) + k(W, x) + k(x, B) + m(S, S); W = k(A, A) + k(A, x) + k(x, A)"
    ),
    "three children": "S = k(A, B, C) + k(A, x, C) + k(x, B, x) + A + m(S, S, S)",
    "empty classes": "S = k(A + E, B + E) + m(a, S, S); E = x + k(x, x + m)",
    "empty and doubled": "S = k(A, B, B) + k(A, E, E) + B + m(S, S); E = x + 2 * k",
    "two classes": "S = k(A, B) + m(T, T) + x(T); T = k(B, x) + A * A + m(S, T)",
    "a sequence": "S = Seq(k(A, B) + x(A) + 3 * B, min=1)",
    "no recursion": "S = T * T * (Z + x); T = a * b + a + b(x) + 1",
}
SETTINGS = [({}, {}), ({}, {"m": "2/3", "x": 3, "b": "1/2"}), ({"m": 1, "x": "0.5"}, {"k": 2})]


def compiled(name):
    return cfgcount.compile(HEAD + SPECS[name] + LEAVES)


def by(powers, grammar, counts, costs):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choose, "prefers_powers", lambda *_: powers)
        return grammar.given_atoms(counts, costs=costs)


def took_powers(found):
    return isinstance(found._weighing.rules, Moves)


def agreed(grammar, counts, costs):
    """What the powers find, once the vectors have found the same."""
    found, expected = (by(powers, grammar, counts, costs) for powers in (True, False))
    assert not took_powers(expected)
    assert (found.cost, found.count) == (expected.cost, expected.count)
    assert found.means == pytest.approx(expected.means, rel=1e-10)
    return found


@pytest.mark.parametrize("name", SPECS)
def test_each_listed_object_is_drawn_with_its_exact_probability(native, name):
    grammar, fitted = compiled(name), 0
    sizes = [n for n in range(5) if grammar.count(n) < 3000]
    listed = [f"{term:derivation}" for n in sizes for term in grammar.enumerate(n)]
    by_counts = {}
    for text in listed:
        by_counts.setdefault(tuple(map(text.count, "abZ")), []).append(text)
    for costs, weights in SETTINGS:
        weighted = grammar.weighted(weights)
        for counts in itertools.product(range(4), range(3), range(2)):
            if sum(counts) not in sizes:
                continue
            found = by(True, weighted, dict(zip("abZ", counts, strict=True)), costs)
            shares = check(found, by_counts.get(counts, []), costs, weights)
            if 0 < len(shares) < 60:
                assert took_powers(found)
                bounds = Floats(found._forest, found._weighing, 2**-10)
                assert probabilities(found, bounds) == shares
                fitted += len(shares)
    assert fitted > 20


@pytest.mark.parametrize("name", SPECS)
def test_the_kernel_its_twin_and_the_vectors_agree(native, monkeypatch, name):
    for costs, weights in SETTINGS:
        grammar = compiled(name).weighted(weights)
        for counts in ({"a": 2, "b": 1}, {"a": 7, "b": 6}, {"a": 3, "b": 4, "Z": 2}, {"b": 5}):
            agreed(grammar, counts, costs)
        found = by(True, grammar, {"a": 2, "b": 2}, costs)
        with monkeypatch.context() as patch:
            patch.setenv("CFGCOUNT_KERNEL", "python")
            twin = by(True, grammar, {"a": 2, "b": 2}, costs)
        assert found.cost == twin.cost is not None
        assert list(map(list, found._forest[:2])) == list(map(list, twin._forest[:2]))


@settings(max_examples=60)
@given(specs(), st.sampled_from([{}, {"m": "1.5", "a": 1}]), st.randoms())
def test_the_methods_agree_on_random_specs(native, spec, costs, chance):
    grammar = well_founded(spec).weighted({"m": "2/3", "a": 3})
    names = sorted({str(atom) for atom in grammar.terminals if atom.size})
    assume(grammar._conditioner(costs, False)._powers)
    for _ in range(6):
        agreed(grammar, {name: chance.randrange(4) for name in names}, costs)


EVENTS = {
    "leaf": ["d[self](gene[self], gene[self])", "s[self](gene[self], l[self])"],
    "two_children": [
        *("s[self](left, l[right])", "s[self](l[left], right)", "d[self](right, left)"),
        *("s[self](left, left, right)", "s[self](left + l[left], right)", "d[self](left, self)"),
    ],
    "one_child": ["s[self](child, child)", "s[self](child, l[self])"],
}
ANYWHERE = ["d[self](self, self)", "d[self](self, self, self)", "s[self](self, l[self], self)"]
FIRST = {"leaf": "gene[self]", "two_children": "s[self](left, right)", "one_child": "child"}


@pytest.mark.parametrize("seed", range(16))
def test_the_methods_agree_on_random_models(native, tmp_path, seed):
    chance, ranked = random.Random(seed), seed % 2
    lines = ["format: 1", "name: random", "description: Random.", f"ranked: {bool(ranked)}"]
    lines += ["declare: |", "  atom gene[species]", "  mark s[species], d[species], l[species]"]
    for case in list(EVENTS)[: 2 + ranked]:
        chosen = [event for event in EVENTS[case] + ANYWHERE if chance.random() < 0.45]
        lines += [f"{case}: |", "  " + " + ".join([FIRST[case], *chosen])]
    (tmp_path / "model.yaml").write_text("\n".join(lines))
    origin = "anywhere" if seed % 4 < 2 else "root"
    grammar = cfgcount.compile(
        to_spec(read_tree("caterpillar:4"), tmp_path / "model.yaml", origin=origin)
    )
    grammar = grammar.weighted({"d": "1/3"} if seed % 3 else {})
    for costs in ({}, {"d": 2, "l": 1}):
        for least in (0, 0, 1, 1):
            counts = {f"gene[s{at + 1}]": chance.randint(least, 3) for at in range(4)}
            found = agreed(grammar, counts, costs)
            assert took_powers(found)
            for term in found.samples(2, seed=seed) if found.count else ():
                assert len(re.findall("gene", str(term))) == sum(counts.values())
                assert {name: str(term).count(name) for name in counts} == counts


def test_samples_are_uniform_and_the_same_on_every_engine(engine, monkeypatch):
    found = compiled("genomes double").given_atoms({"a": 2, "b": 1})
    drawn = list(found.samples(20 * found.count, seed=1))
    assert took_powers(found)
    assert looks_uniform(drawn, int(found.count))
    assert set(drawn) <= set(compiled("genomes double").enumerate(3))
    monkeypatch.setenv("CFGCOUNT_KERNEL", "python")
    again = compiled("genomes double").given_atoms({"a": 2, "b": 1})
    assert list(again.samples(20, seed=1)) == drawn[:20]


@pytest.mark.parametrize("model", ["uDL", "rDL"])
def test_the_work_is_quadratic_in_the_genes_and_a_sample_has_them_all(native, model):
    grammar = cfgcount.compile(to_spec(read_tree("caterpillar:12"), model, origin="anywhere"))
    edges = []
    for each in (3, 6):
        counts = {f"gene[s{at + 1}]": each for at in range(12)}
        found = grammar.given_atoms(counts)
        edges.append(len(found._forest.edges))
        text = str(next(found.samples(1)))
        assert {name: text.count(name) for name in counts} == counts
        assert {name: found.means[name] for name in counts} == pytest.approx(counts)
    assert edges[1] < 4.2 * edges[0]


def test_no_atoms_or_an_atom_out_of_reach_is_ordinary(engine):
    assert compiled("losses").given_atoms({}).count == 0
    assert compiled("any origin").given_atoms({"a": 0}).means == {"x": 1}
    nothing = compiled("losses").given_atoms({"a": 10**6, "b": 10**6, "Z": 1})
    assert (nothing.cost, nothing.count, nothing.means) == (None, 0, {})


def test_a_name_for_several_atoms_gives_their_sum(engine):
    assert compiled("losses").given_atoms({"a+b": 4}).count == compiled("losses").count(4)


@pytest.mark.parametrize("model", ["uDL", "uDLT", "uDL-unordered"])
@pytest.mark.parametrize("costs", [{}, {"loss": 1}])
def test_a_profile_past_the_limit_is_refused_with_its_forecast(model, costs):
    grammar = cfgcount.compile(to_spec(read_tree("caterpillar:12"), model))
    with pytest.raises(Error, match="would take about"):
        grammar.given_atoms({f"gene[s{at + 1}]": 10**5 for at in range(12)}, costs=costs)


def test_costs_that_leave_most_histories_tied_are_forecast_to_need_their_memory(
    native, monkeypatch
):
    monkeypatch.setattr(limits, "memory", lambda: 10**8)
    grammar = cfgcount.compile(to_spec(read_tree("caterpillar:11"), "uDLT"))
    counts = {f"gene[s{at + 1}]": 1 for at in range(11)}
    assert grammar.given_atoms(counts, costs={"duplication": 2, "transfer": 3}).cost == 0
    for costs in ({}, {"loss": 1}, {"gene": 1}):
        with pytest.raises(Error, match="needs about"):
            grammar.given_atoms(counts, costs=costs)


def test_a_forest_is_freed_as_soon_as_its_result_is_dropped(engine):
    found = compiled("losses").given_atoms({"a": 3, "b": 2})
    assert found.count > 0
    totals = weakref.ref(found._inside)
    del found
    assert totals() is None


def read_profiles(folder, entry):
    """From the name of each family to its genes."""
    tree = (folder / entry["species_file"]["file"]).read_text()
    species = re.findall(r"[(,](\w+)", tree)
    lines = (folder / entry["table_file"]["file"]).read_text().splitlines()
    heads, *rows = (line.split("\t") for line in lines)
    columns = {
        f"gene[{name}]": at
        for at, head in enumerate(heads)
        for name in species
        if head == name or head.startswith(name + "_")
    }
    key = min(columns.values()) - 1
    return {row[key]: {gene: int(row[at]) for gene, at in columns.items()} for row in rows}


@pytest.mark.parametrize("number", range(3))
def test_real_profiles_have_their_expected_results(native, shared, number):
    folder = shared / "profiles"
    entry = json.loads((folder / "index.json").read_text())[number]
    profiles, grammars = read_profiles(folder, entry), {}
    tree = read_tree(folder / entry["species_file"]["file"])
    for row in entry["expected"]:
        key = row["model"], row["origin"]
        if key not in grammars:
            spec = to_spec(tree, row["model"], origin=row["origin"])
            grammars[key] = cfgcount.compile(spec)
        marks = {terminal.label for terminal in grammars[key].terminals}
        costs = {mark: cost for mark, cost in row["costs"].items() if mark in marks}
        found = grammars[key].given_atoms(profiles[row["family"]], costs=costs)
        assert (found.cost, str(found.count)) == (row["cost"], row["count"]), row
        for mark, mean in row.get("means", {}).items():
            total = sum(uses for name, uses in found.means.items() if name.startswith(mark + "["))
            assert total == pytest.approx(mean, abs=1e-6)
