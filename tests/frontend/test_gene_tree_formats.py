"""Branch lengths, maps and distinct names: gene trees that the next program can use."""

import io
import random
from collections import defaultdict

import dendropy
import pytest
from click.testing import CliRunner
from scipy import stats

import cfgcount
from cfgcount import Error
from species_to_spec import History, cli, read_tree, reconcile, to_spec
from species_to_spec.histories.formats.text import DistinctNhx, Nhx

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TREE = "(((Zea_mays:2,'O''Brien toad':2)P:3,C:5)Q:4,(D:7,E:7)R:2)S:1.5;"
ENDS = {"S": 9, "R": 7, "Q": 5, "P": 2}
BOUNDS = [10.5, 9, 7, 5, 2, 0]
MODELS = ["rDL-unordered", "rDLT", "rDT-SL", "rDLT-TL", "rDLT-ghost"]


def dated(model, tree=TREE, threads=1, **options):
    return cfgcount.compile(to_spec(read_tree(tree), model, dated=True, **options), threads=threads)


def written(grammar, n, count, format, seed=1):
    out = io.BytesIO()
    grammar.write_samples(out, n, count, seed=seed, format=format)
    return out.getvalue().decode()


def trees(text, **options):
    return dendropy.TreeList.get(data=text, schema="newick", preserve_underscores=True, **options)


def ages(tree, origin):
    found = {None: origin}
    for node in tree.preorder_node_iter():
        assert node.edge.length >= 0
        found[node] = found[node.parent_node] - node.edge.length
    return found


def genes_below(node):
    return frozenset(leaf.taxon.label for leaf in node.leaf_iter() if "*" not in leaf.taxon.label)


@pytest.mark.parametrize("origin", ["root", "anywhere"])
@pytest.mark.parametrize("model", MODELS)
def test_every_event_falls_on_its_date_or_in_its_slice_alike_in_newick_and_nhx(model, origin):
    grammar = dated(model, origin=origin, wgd=["Q"])
    plain, whole = (trees(written(grammar, 4, 8, name)) for name in ("newick", "nhx-distinct"))
    for term, pruned, tree in zip(grammar.samples(4, 8, seed=1), plain, whole, strict=True):
        history = History.from_term(term, grammar)
        species = history.tree

        def top(name, species=species):
            parent = species.parents[species.numbers[name]]
            return ENDS[species.names[parent]] if parent >= 0 else BOUNDS[0]

        start = top(history.events[0].species)
        age = ages(tree, start)
        for event, node in zip(history.events, tree.preorder_node_iter(), strict=True):
            if event.slice:
                assert BOUNDS[event.slice] < age[node] < BOUNDS[event.slice - 1]
            elif event.name == "wgd":
                assert age[node] == pytest.approx(top(event.species))
            elif event.name != "loss":
                assert age[node] == pytest.approx(ENDS.get(event.species, 0), abs=1e-9)
            elif history.events[event.parent].slice:
                assert node.edge.length == 0
            else:
                first_slice = BOUNDS.index(top(event.species)) + 1
                assert BOUNDS[first_slice] < age[node] < top(event.species)
        lowest = {genes_below(node): age[node] for node in tree.preorder_node_iter()}
        for node, found in ages(pruned, start).items():
            assert node is None or found == pytest.approx(lowest[genes_below(node)], abs=1e-9)


def test_the_ages_in_a_slice_are_uniform_given_that_parents_come_first():
    """Against the definition: independent uniform ages, kept only if they are in order."""
    grammar = cfgcount.compile("""
        meta species_tree = "(A:1,B:1)R:0;"
        meta dates = "3 1"
        meta branch_lengths = "dates"
        atom gene[species]
        mark speciation[species], duplication[species, slice]
        S = duplication[R, 1](duplication[R, 1](Two, One), Two)
        Two = duplication[R, 1](One, One)
        One = speciation[R](duplication[A, 2](gene[A], gene[A]), gene[B])""")
    history, writer = History.from_term(grammar.sample(15), grammar), Nhx(grammar, 1)
    first = [at for at, event in enumerate(history.events) if event.slice == 1]
    second = next(at for at, event in enumerate(history.events) if event.slice == 2)
    drawn = [writer._ages(history, index) for index in range(2000)]
    found = [[row[at] for at in first] for row in drawn]
    generator = random.Random(1)
    tries = ([generator.uniform(1, 3) for _ in first] for _ in range(32000))
    expected = [t for t in tries if t[0] > t[1] > t[2] and t[0] > t[3]]
    measures = [lambda t, at=at: t[at] for at in range(4)]
    for measure in (*measures, lambda t: t[1] - t[3], lambda t: t[0] - t[2]):
        samples = (list(map(measure, rows)) for rows in (found, expected))
        assert stats.ks_2samp(*samples, method="asymp").pvalue > 0.001
    assert stats.kstest([row[second] for row in drawn], "uniform").pvalue > 0.001


def test_the_seed_fixes_the_lengths_whatever_the_threads_and_the_kernel(monkeypatch):
    text = written(dated("rDLT"), 3, 300, "newick")
    assert written(dated("rDLT", threads=3), 3, 300, "newick") == text
    monkeypatch.setenv("CFGCOUNT_KERNEL", "python")
    assert text.startswith(written(dated("rDLT"), 3, 20, "newick"))


def test_one_history_gets_other_lengths_from_each_seed_and_at_each_place():
    grammar = dated("rDL", "(A:1,B:1):1;").weighted({"loss": 0, "duplication[A]": 0})
    lines = [
        line for seed in (1, 2, None, None) for line in written(grammar, 3, 5, "nhx", seed).split()
    ]
    assert len(set(lines)) == 20


def test_dates_change_no_sample_and_give_no_lengths_unasked():
    undated = cfgcount.compile(to_spec(read_tree(TREE), "rDLT"))
    assert undated.meta["dates"] == "10.5 9 5 2 7"
    assert ":" not in written(undated, 5, 9, "newick")
    assert written(undated, 5, 9, "term") == written(dated("rDLT"), 5, 9, "term")


@pytest.mark.parametrize(
    ("tree", "dates", "note"),
    [
        ("((A:0.1,B:0.1):0.2,C:0.3);", "0.3 0.3 0.1", "the root's branch has no length"),
        ("((A:100,B:99):100,C:200):5;", "205 200 100", "lengthened by up to 0.005"),
        ("((A:3,B:3):-1,C:2):1;", "3 2 2", "negative length"),
    ],
)
def test_the_command_says_how_it_read_the_dates(tree, dates, note, tmp_path):
    with pytest.warns(UserWarning, match=note):
        options = [tree, "--model", "rDL", "--dated", "-o", tmp_path / "spec"]
        CliRunner().invoke(cli.species, list(map(str, options)), catch_exceptions=False)
    assert f'meta dates = "{dates}"\nmeta branch_lengths' in (tmp_path / "spec").read_text()


@pytest.mark.parametrize(
    ("tree", "model", "ranking", "fault"),
    [
        (TREE, "uDL", None, "needs a ranked model"),
        ("(A,B);", "rDL", None, "the branch above A has no length"),
        ("(A:0,B:0);", "rDL", None, "its height is 0"),
        ("((A:1,B:2):1,C:3);", "rDL", "depth", "uneven"),
        ("((A:1,B:1)5:2,(C:2,D:2)4:1)9;", "rDL", "labels", r"5 \(.* ranks before 4 .* is older"),
    ],
)
def test_lengths_without_dates_are_refused(tree, model, ranking, fault):
    with pytest.raises(Error, match=fault):
        to_spec(read_tree(tree, ranking=ranking), model, dated=True)
    assert ("dates" in to_spec(read_tree(tree, ranking=ranking), model).meta) == (model == "uDL")


@pytest.mark.parametrize(
    ("dates", "rule", "fault"),
    [
        *(
            (dates, "gene[A]", "meta dates must be 2")
            for dates in ("1", "1 2", "x 1", "1 nan", "inf 1")
        ),
        ("2 1", "pause[A](gene[A])", "give it the tag slice"),
        ("2 1", "step[A, 2](step[R, 1](gene[A]))", "step in R comes before its parent"),
    ],
)
def test_a_spec_that_gives_no_times_is_told_so(dates, rule, fault):
    grammar = cfgcount.compile(f"""
        meta species_tree = "(A:1,B:1)R:0;"
        meta dates = "{dates}"
        meta branch_lengths = "dates"
        atom gene[species]
        mark pause[species], step[species, slice]
        S = {rule}""")
    with pytest.raises(Error, match=fault):
        written(grammar, 1, 1, "newick")


def test_each_sample_has_a_map_of_exactly_its_genes():
    grammar = dated("rDLT")
    maps = written(grammar, 6, 10, "map").split("\n\n")
    assert maps.pop() == ""
    for text, tree in zip(maps, trees(written(grammar, 6, 10, "newick")), strict=True):
        genes = [leaf.taxon.label for leaf in tree.leaf_node_iter()]
        assert text.split("\n") == [f"{gene}\t{gene.rpartition('_')[0]}" for gene in genes]


@pytest.mark.parametrize("n", [1, 6])
@pytest.mark.parametrize(
    ("model", "tree"),
    [
        *((model, TREE) for model in ("uDL", "uDLT-unordered", *MODELS)),
        ("rDLT", "((Zea_mays:1,Zea:1)P:1,'a(b):c;d':2):1;"),
        ("rDLT", "((1:1,2:1)P:1,1_1:2):1;"),
        ("rDLT", "((A:1,A_1:1)P:1,B:2):1;"),
    ],
)
def test_samples_go_into_reconcile_as_they_are(model, tree, n, tmp_path):
    spec = to_spec(read_tree(tree), model, wgd="P", origin="anywhere", dated=model[0] == "r")
    grammar, results = cfgcount.compile(spec), defaultdict(list)
    (tmp_path / "map").write_text(written(grammar, n, 8, "map"))
    for name in ("newick", "nhx", "nhx-distinct", "recphyloxml"):
        (tmp_path / name).write_text(written(grammar, n, 8, name))
        for options in ({}, {"map": tmp_path / "map"}):
            for at, family in enumerate(reconcile(tree, tmp_path / name, **options)):
                genes = {
                    branch: round(row["genes"], 6) for branch, row in family.branches().items()
                }
                results[at].append((family.genes, family.cost, family.count, genes))
    assert [len(rows) for rows in results.values()] == [8] * 8
    for rows in results.values():
        assert rows == [rows[0]] * 8
        assert rows[0][0] == n and rows[0][2] > 0


def test_numbers_that_may_be_of_the_gene_or_of_the_species_are_not_guessed():
    with pytest.raises(Error, match="1_2 is of 1 by its start and 2 by its end"):
        reconcile("(1,2);", "((1_1,1_2),2_1);")


def test_the_species_tree_of_recphyloxml_is_read_with_no_note(tmp_path, recwarn):
    grammar = dated("rDLT")
    (tmp_path / "all.xml").write_text(written(grammar, 3, 2, "recphyloxml"))
    assert read_tree(tmp_path / "all.xml").names == read_tree(TREE).names
    assert not [note for note in recwarn if "holds" in str(note.message)]


def test_dendropy_reads_the_distinct_form_which_differs_only_in_the_names_of_losses():
    grammar = cfgcount.compile(to_spec(read_tree(TREE), "uDLT"))
    usual, distinct = (written(grammar, 10, 10, name) for name in ("nhx", "nhx-distinct"))
    with pytest.raises(dendropy.dataio.newickreader.NewickReader.NewickReaderDuplicateTaxonError):
        trees(usual)
    assert len(trees(distinct)) == 10
    for number in range(40):
        distinct = distinct.replace(f"_{number}*LOST", "*LOST")
    assert distinct == usual


def test_the_distinct_form_parts_repeated_names_of_genes():
    grammar = cfgcount.compile(to_spec(read_tree("(A,B);"), "uDL"))
    drawn = History.from_term(grammar.sample(4, seed=1), grammar)
    history = History(drawn.tree, drawn.events, ["x", "X", "x", "x_1"])
    (tree,) = trees(DistinctNhx(grammar, 1).history_text(history, 0))
    assert genes_below(tree.seed_node) == {"x", "X_2", "x_3", "x_1"}


def test_a_mark_of_the_users_own_named_wgd_is_no_duplication_in_nhx():
    grammar = cfgcount.compile("""
        meta species_tree = "(A,B);"
        atom gene[species]
        mark wgd[species]
        S = wgd[A](gene[A], gene[A])""")
    assert written(grammar, 2, 1, "nhx").endswith("[&&NHX:S=A:D=N:EVENT=wgd];\n")
