import functools
import warnings
from collections import Counter

import pytest
from oracles import looks_uniform

import cfgcount
from species_to_spec import read_tree, to_spec
from species_to_spec.models.expand import expand, spec_text
from species_to_spec.models.model import built_in, load_model
from species_to_spec.trees.ranking import ranked

pytestmark = pytest.mark.filterwarnings("ignore:this job is slow")


def counts(row, model=None):
    grammar = cfgcount.compile(to_spec(read_tree(row["tree"]), model or row["model"]))
    table = grammar.counts(max(map(int, row["counts"])))
    return [(table[int(n)], int(expected)) for n, expected in row["counts"].items()]


def test_the_exact_reference_counts_are_matched(engine, reference):
    pairs = [pair for row in reference("exact_counts") for pair in counts(row)]
    assert len(pairs) > 200
    assert [found for found, _ in pairs] == [expected for _, expected in pairs]


def test_the_counts_of_dltcount_are_matched(engine, reference):
    pairs = [pair for row in reference("dltcount_counts") for pair in counts(row)]
    assert len(pairs) > 600
    assert all(abs(found - expected) * 10**12 <= expected for found, expected in pairs)


def test_the_spec_reads_as_in_the_manual():
    spec = to_spec(read_tree("(A,B)AB;"), "udl")
    assert spec == cfgcount.parse("""
        meta model = "uDL"
        meta species_tree = "(A,B)AB;"
        atom gene[species]
        mark speciation[species], duplication[species], loss[species]
        H_AB = speciation[AB](H_A, H_B) + speciation[AB](H_A, loss[B])
             + speciation[AB](loss[A], H_B) + duplication[AB](H_AB, H_AB)
        H_A = gene[A] + duplication[A](H_A, H_A)
        H_B = gene[B] + duplication[B](H_B, H_B)""")


@pytest.mark.parametrize("name", built_in())
def test_a_copy_of_a_model_file_has_the_same_power(tmp_path, name):
    (tmp_path / "mine.yaml").write_text(built_in()[name].read_text())
    tree = read_tree("random:6", seed=1)
    assert to_spec(tree, tmp_path / "mine.yaml") == to_spec(tree, name)


def test_a_spec_is_linear_in_the_nodes():
    for model, nodes in (("uDLT", 199), ("rDLT", 5050)):
        spec = to_spec(read_tree("random:100", seed=1), model)
        assert sum(1 for body in spec.rules.values() for _ in body.walk()) < 30 * nodes


def test_names_stay_as_written_and_distinct():
    tree = read_tree("(((Homo_sapiens,'Homo sapiens')x,(a,A)x)n1,(n2,'a-b'));")
    assert tree.species == ("Homo_sapiens", "Homo sapiens", "a", "A", "n2", "a-b")
    assert len(set(tree.names)) == 11
    assert cfgcount.compile(str(to_spec(tree, "uDLT"))).count(1) == 6


def test_generated_trees_have_their_shapes():
    assert str(read_tree("caterpillar:4")) == "(((s1,s2)n3,s3)n2,s4)n1;"
    assert str(read_tree("balanced:5")) == "((s1,s2)n2,(s3,(s4,s5)n4)n3)n1;"
    assert (
        read_tree("random:9", seed=1)
        == read_tree("random:9", seed=1)
        != read_tree("random:9", seed=2)
    )
    with pytest.warns(UserWarning, match=r"--seed \d+") as notes:
        to_spec(read_tree("random:30"), "rDL")
    assert len(notes) == 1


def test_random_rankings_are_uniform():
    tree = read_tree("balanced:7")  # 6! / (6 · 2 · 3) rankings
    drawn = [ranked(tree, seed=seed).ranks for seed in range(4000)]
    assert len(Counter(drawn)) == 20
    assert looks_uniform(drawn, 20)


MODEL = """declare: |
  atom gene[species]
  mark split[species]
leaf: gene[self]
two_children: >
  split[self](left, right)
  + left
"""


@pytest.mark.parametrize(
    ("old", "new", "line", "column", "words"),
    [
        ("+ left", "+ lefd", 7, 5, "did you mean left"),
        ("+ left", "+ child", 7, 5, "child is not defined"),
        ("+ left", "+ self", 7, 5, "infinitely many"),
        ("+ left", "+ receiver", 7, 5, "infinitely many"),
        ("+ left", "+ split[self](left + right) | split[self](self)", 7, 33, "infinitely many"),
        ("leaf: gene[self]", "leaf: gene[self] + self * self + 1", 4, 20, "infinitely many"),
        ("leaf: gene", "leaf:\u00a0gene", 4, 6, "no-break space (U+00A0)"),
        ("leaf: gene", "leaf\u202f: gene", 4, 5, "narrow no-break space"),
        ("  mark", "\u00a0 mark", 3, 1, "no-break space"),
        ("leaf:", "ranked: false\u200b\nleaf:", 4, 14, "zero width space"),
        ("+ left", "+ * left", 7, 5, "expected a name"),
        ("leaf: gene[self]", 'leaf: "gene[self] + gen[self]"', 4, 21, "did you mean gene"),
        ("leaf: gene[self]", "leaf: gene[left]", 4, 12, "cannot be a tag"),
        ("leaf: gene[self]", "leaf: gene[self, slice]", 4, 7, "declared as gene[species]"),
        ("leaf: gene[self]", "leaf: gene[slef]", 4, 12, "slef cannot be a tag"),
        ("leaf:", "leef:", 4, 1, "did you mean leaf"),
        ("mark split", "marks split", 3, 3, "did you mean mark"),
        ("leaf:", "ranked: true\nleaf:", 4, 9, "needs the key one_child"),
        ("leaf:", "format: 3\nleaf:", 4, 9, "reads format 2"),
        ("leaf: gene[self]", "leaf: a: b", 4, 8, "not valid YAML"),
    ],
)
def test_a_fault_in_a_model_is_reported_in_its_file(tmp_path, old, new, line, column, words):
    path = tmp_path / "mine.yaml"
    path.write_text(MODEL.replace(old, new))
    with pytest.raises(cfgcount.Error) as caught:
        to_spec(read_tree("balanced:3"), path)
    assert (caught.value.file, caught.value.line, caught.value.column) == (str(path), line, column)
    assert words in caught.value.message


def test_the_main_job_runs(run, shared):
    run("species", shared / "trees/cafe5_mammals.nwk", "--model", "rDLT", "-o", "mammals.grm")
    assert "1420464293960071996072" in run("compile", "mammals.grm").stdout
    drawn = run("sample", "mammals.grm", "-n", 30, "-m", 1000, "--seed", 1).stdout.splitlines()
    assert [line.count("gene[") for line in drawn] == [30] * 1000


def all_histories(tree, model, top):
    """The terms of each size, straight from the definition. A place is a branch and a slice."""
    names, ranks, last = tree.names, tree.ranks, len(tree.species)
    sliced, nodes = model.startswith("r"), range(len(names))

    def receivers(u, s):
        if sliced:
            return [
                v for v in nodes if v != u and (ranks[tree.parents[v]] if v else 0) < s <= ranks[v]
            ]
        return [v for v in nodes if not tree.holds(u, v) and not tree.holds(v, u)]

    @functools.cache
    def listed(u, s, n):
        def pairs(v, w, s):
            return [
                (a, b) for k in range(1, n) for a in listed(v, s, k) for b in listed(w, s, n - k)
            ]

        where = f"{names[u]}, {s}" if sliced else names[u]
        found = [f"duplication[{where}]({a}, {b})" for a, b in pairs(u, u, s)]
        if "T" in model:
            found += [
                f"transfer[{where}]({a}, {b})" for v in receivers(u, s) for a, b in pairs(u, v, s)
            ]
        if sliced and s < min(ranks[u], last):
            return found + listed(u, s + 1, n)
        if not tree.children[u]:
            return found + [f"gene[{names[u]}]"] * (n == 1)
        left, right = tree.children[u]
        children = [] if "SL" in model else pairs(left, right, s + 1)
        children += [(a, f"loss[{names[right]}]") for a in listed(left, s + 1, n)]
        children += [(f"loss[{names[left]}]", b) for b in listed(right, s + 1, n)]
        return found + [f"speciation[{names[u]}]({a}, {b})" for a, b in children]

    return listed(0, 1, top)


@pytest.mark.parametrize("model", ["uDL", "uDLT", "rDL", "rDLT", "rDT-SL"])
@pytest.mark.parametrize("name", ["caterpillar:4", "balanced:4"])
def test_each_model_lists_exactly_the_histories_of_the_definition(name, model):
    tree = read_tree(name, ranking="random", seed=1)
    expected = all_histories(tree, model, 3)
    assert len(set(expected)) == len(expected)
    assert sorted(map(str, cfgcount.compile(to_spec(tree, model)).enumerate(3))) == sorted(expected)


def test_the_unordered_reference_counts_are_matched(engine, reference):
    pairs = [
        pair
        for row in reference("unordered_counts")
        for pair in counts(row, row["model"] + "-unordered")
    ]
    assert len(pairs) > 100
    assert [found for found, _ in pairs] == [expected for _, expected in pairs]


@pytest.mark.parametrize("model", ["uDL", "uDLT", "rDL", "rDLT"])
def test_unordered_samples_are_the_histories_up_to_swapping_copies(native, model):
    def unordered(term):
        children = (
            term.children[0].children
            if term.children and term.children[0].label == "MSet"
            else term.children
        )
        parts = list(map(unordered, children))
        return f"{term.label}{term.tags}{sorted(parts) if term.label == 'duplication' else parts}"

    tree = read_tree("((A:1,B:1):1,C:2);")
    expected = set(map(unordered, cfgcount.compile(to_spec(tree, model)).enumerate(3)))
    drawn = list(
        cfgcount.compile(to_spec(tree, f"{model}-unordered")).samples(3, 15 * len(expected), seed=1)
    )
    assert set(map(unordered, set(drawn))) == expected
    assert len(set(map(str, set(drawn)))) == len(expected)
    assert looks_uniform(drawn, len(expected))


def test_random_shapes_are_uniform_among_unordered_ones():
    assert looks_uniform((read_tree("random:7", seed=seed).children for seed in range(1100)), 11)


@pytest.mark.parametrize("name", built_in())
def test_lumping_the_branches_that_end_changes_no_count(name):
    for seed, k in enumerate([1, 2, 3, 5, 9, 14]):
        tree = read_tree(f"random:{k}", seed=seed)
        lumped = cfgcount.compile("".join(spec_text(tree, load_model(name), lumped=True)))
        plain = cfgcount.compile(expand(tree, load_model(name)))
        assert lumped.counts(20) == plain.counts(20)


# Models that leave a child or a receiver unused, or whose text is hard to print.
ODD_RULES = [
    ("gene[self] + m[self](self, receiver)", "m[self](left, right)", "child"),
    ("gene[self]", "m[self](left, receiver) + right", "child"),
    ("gene[self]", "left", "m[self](child, receiver) + child"),
    ("gene[self]", "m[self](left, right) + (left + 2 * right^2)", "m[child](child, receiver)"),
    ('"{0}" * "field0_" + gene[self] * Seq(receiver, max=2)', "(left + right) * left", "child"),
]
ODD_TREE = "((('a b':1,'{0}':1):1,(é:1.5,1:1.5):0.5)'x\"y':1,(a_b:0.5,'a-b':0.5):2.5);"


@pytest.fixture(params=[*built_in(), *((r, k) for r in ODD_RULES for k in (True, False))], ids=str)
def any_model(request, tmp_path):
    if isinstance(request.param, str):
        return built_in()[request.param]
    (leaf, two, one), is_ranked = request.param
    (tmp_path / "odd.yaml").write_text(
        f"ranked: {is_ranked}\ndeclare: atom gene[species]; mark m[species]\n"
        f"leaf: '{leaf}'\ntwo_children: {two}\none_child: {one}\n"
    )
    return tmp_path / "odd.yaml"


def test_the_text_is_that_of_the_spec_and_its_start_reaches_every_rule(any_model):
    with warnings.catch_warnings(action="error"):
        model = load_model(any_model)
    for source in ["balanced:1", "balanced:2", "balanced:3", "random:9", ODD_TREE]:
        tree = read_tree(source, seed=1)
        assert "".join(spec_text(tree, model)) == str(expand(tree, model))
        lumped = cfgcount.parse("".join(spec_text(tree, model, lumped=True)))
        for spec in (expand(tree, model), lumped):
            reached = [spec.start]
            for name in reached:
                used = {expr.value for expr in spec.rules[name].walk() if expr.kind == "symbol"}
                reached += used - {*reached, *spec.atoms, *spec.marks}
            assert sorted(reached) == sorted(spec.rules)
