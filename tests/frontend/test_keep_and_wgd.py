"""Pruning a species tree, and the options on a tree as the commands take them."""

import csv
import itertools
from pathlib import Path

import click
import dendropy
import pytest

from cfgcount import Error
from species_to_spec import cli, events_graph, profiles, read_tree, reconcile, to_spec
from species_to_spec.families.genetrees.cli import reconcile as reconcile_command
from species_to_spec.families.profiles.cli import profiles as profiles_command

pytestmark = pytest.mark.filterwarnings("ignore:the species is at", "ignore:the root's branch")

TREE = "(((Zea_mays:1.1,B:1.1)P:2.2,(C:2.5,(D:0.7,E:0.7)Q:1.8)R:0.8)S:0.4,F:3.7)T:1;"
KEPT = ["Zea_mays", "B", "D", "F"]
PRUNED = "(((Zea_mays:1.1,B:1.1)P:2.2,D:3.3)S:0.4,F:3.7)T:1;"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("tree.nwk").write_text(TREE)
    Path("keep.txt").write_text("\n".join(KEPT))


def call(command, *arguments):
    command.main([*arguments, "-o", "out"], standalone_mode=False)
    return Path("out").read_text()


def dated(tree, **options):
    return str(to_spec(read_tree(tree, **options), "rDL", dated=True))


def test_every_subset_keeps_the_dates_that_dendropy_gives_it():
    whole = dendropy.Tree.get(data=TREE, schema="newick", preserve_underscores=True)
    species = read_tree(TREE).species
    for names in (own for k in range(2, 7) for own in itertools.combinations(species, k)):
        theirs = whole.extract_tree_with_taxa_labels(names)
        theirs.calc_node_ages()
        ages = [node.age for node in theirs.preorder_internal_node_iter()]
        ours = read_tree(TREE, keep=names)
        assert ours.species == names
        dates = to_spec(ours, "rDL", dated=True).meta["dates"].split()
        assert list(map(float, dates[1:])) == pytest.approx(ages)


def test_lengths_add_up_exactly_and_the_new_root_keeps_its_own_branch():
    assert dated(TREE, keep=KEPT) == dated(PRUNED)
    assert dated(TREE, keep=["C", "E"]) == dated("(C:2.5,E:2.5)R:0.8;")
    assert read_tree(TREE, keep="D").names == ("D",)


def test_a_sum_with_a_missing_length_is_missing():
    with pytest.raises(Error, match="above A has no length"):
        dated("(((A:1,B:1),C:2):1,D:3);", keep=["A", "C", "D"])


def test_what_is_pruned_away_need_not_be_level_binary_or_distinct():
    tree = "((A:1,B:1)P:1,(C:2,x:9,x:7,y)Q:0)R;"
    assert dated(tree, keep="A,B,C") == dated("((A:1,B:1)P:1,C:2)R;")


@pytest.mark.filterwarnings("ignore:the tree is sliced")
@pytest.mark.parametrize(
    ("tree", "ranking"),
    [
        ("(((A:1,B:1):4,x:5):1,(C:2,D:2):4);", "dates"),
        ("(((A,B)1,x)3,(C,D)2)4;", "labels"),
        ("((((A,B)),((x))),(((C),(D))));", None),
    ],
)
def test_the_nodes_that_stay_keep_their_order_in_time(tree, ranking):
    found = read_tree(tree, keep=list("ABCD"), ranking=ranking)
    assert found.ranks == read_tree("((A:1,B:1):5,(C:2,D:2):4);", ranking="dates").ranks


@pytest.mark.parametrize(
    "text",
    [
        "Zea_mays\nB\nD\nF\n",
        "\ufeff# our study\r\n F \r\n\r\nD\r\nB\r\nZea_mays\r\nB",
        '"Zea mays"\n"B"\n"D"\n"F"\n',
        "Zea\u00a0mays, B;D\tF,\n",
    ],
)
def test_a_file_of_names_is_read_as_people_write_it(text):
    Path("names.txt").write_bytes(text.encode())
    assert dated(TREE, keep=Path("names.txt")) == dated(PRUNED)


def test_a_name_as_written_comes_before_any_other_reading():
    Path("A").write_text("C")
    tree = "(((A,'a b'),(a_b,'A,C')),C);"
    assert read_tree(tree, keep=["A", "a b", "A,C"]).species == ("A", "a b", "A,C")
    with pytest.raises(Error, match="cannot keep a  b"):
        read_tree(tree, keep=["A", "a  b"])


@pytest.mark.parametrize(
    ("keep", "words"),
    [
        (["B", "Zea_mais"], "cannot keep Zea_mais: .* did you mean Zea_mays"),
        (["P"], "cannot keep P: the tree has no such species"),
        ("nowhere.txt", "nor is it a file"),
        ("bad.txt", "bad.txt: cannot keep x, y:"),
        ("empty.txt", "is empty"),
        ([], "is empty"),
        (3, "a list of names"),
        ([3], "a list of names"),
    ],
)
def test_what_cannot_be_kept_is_named(keep, words):
    Path("bad.txt").write_text("B\nx\ny\n")
    Path("empty.txt").write_text("# none\n")
    with pytest.raises(Error, match=words):
        read_tree(TREE, keep=keep)


def test_the_outgroup_roots_the_whole_tree_and_need_not_be_kept():
    unrooted = "((A,B),C,(D,O));"
    rooted = read_tree(unrooted, outgroup="O", keep="A,C,D")
    assert sorted(rooted.species) == ["A", "C", "D"]
    assert rooted.parents[rooted.numbers["D"]] == 0
    with pytest.warns(UserWarning, match="may mean nothing; --outgroup"):
        read_tree(unrooted, keep="A,B,D")


@pytest.mark.parametrize(
    "words",
    [
        ["tree.nwk", "--keep", *KEPT],
        ["--keep", *KEPT, "tree.nwk"],
        ["--keep=B", "D", "--keep", "F,Zea_mays", TREE],
        ["--keep", "keep.txt", "tree.nwk"],
    ],
)
def test_species_takes_names_or_a_file_and_finds_a_branch_in_what_is_left(words):
    options = ["--model", "rDLT-ghost", "--dated", "--wgd", "B,D", "--wgd", "F"]
    expected = to_spec(read_tree(PRUNED), "rDLT-ghost", wgd=["S", "F"], dated=True)
    assert call(cli.species, *words, *options) == str(expected)


def test_the_names_of_an_outgroup_and_those_to_keep_stay_apart():
    words = ["--outgroup", "Zea_mays", "B", "--keep", "B", "D", "F", "--model", "uDL"]
    tree = read_tree(TREE, outgroup=["Zea_mays", "B"], keep="B,D,F")
    assert tree.parents[tree.numbers["B"]] == 0
    assert call(cli.species, "tree.nwk", *words) == str(to_spec(tree, "uDL"))


def test_the_events_graph_of_the_command_has_both():
    words = ["--keep", "keep.txt", "--wgd", "P", "--model", "rDLT-TL", "--events-graph"]
    graph = call(cli.species, TREE, *words)
    assert graph == events_graph(read_tree(PRUNED), "rDLT-TL", wgd="P")
    assert 'label="wgd"' in graph


@pytest.mark.parametrize("model", ["uDL", "uDLT", "rDLT-TL", "rDLT-ghost"])
@pytest.mark.parametrize("of_trees", [True, False])
def test_a_wgd_explains_a_doubled_clade_at_no_cost(native, model, of_trees):
    genes = "((((Zea_mays_1,B_1),(Zea_mays_2,B_2)),D_1),F_1);"
    Path("data").write_text(genes if of_trees else "family,Zea_mays,B,D,F\nf,2,2,1,1\n")
    command, function = (reconcile_command, reconcile) if of_trees else (profiles_command, profiles)
    words = ["--keep", "keep.txt", "--wgd", "Zea_mays,B", "--model", model, "--branches", "b.tsv"]
    [row] = csv.DictReader(call(command, TREE, "data", *words).splitlines(), dialect="excel-tab")
    assert (row["cost"], row["count"], row["wgd"]) == ("0", "1", "1")
    branches = csv.DictReader(Path("b.tsv").read_text().splitlines(), dialect="excel-tab")
    assert {row["branch"]: row["wgd"] for row in branches if row["wgd"] != "0"} == {"P": "1"}
    [found], [without] = (function(PRUNED, "data", model=model, wgd=wgd) for wgd in ("P", ()))
    assert (found.cost, found.count, without.cost) == (0, 1, 2)


def test_no_output_replaces_the_file_of_names():
    words = [TREE, "(B_1,D_1);", "--keep", "keep.txt", "--branches", "keep.txt"]
    with pytest.raises(click.UsageError, match=r"keep\.txt is an input"):
        call(reconcile_command, *words)


def test_supports_name_the_ghost():
    [found] = reconcile(PRUNED, "((B_1,F_1),D_1);", model="rDLT-ghost", all=True)
    rows = {(row.event, row.species, row.receiver) for row in found.supports()}
    assert {("divergence", "ghost", ""), ("transfer", "ghost", "B"), ("escape", "B", "")} <= rows
    assert all(species for _, species, _ in rows)
    for node in (1, 2):
        assert sum(row.share for row in found.supports() if row.node == node) == pytest.approx(1)
