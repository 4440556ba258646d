"""Histories with given genes per species: real tables, listed histories, and the command."""

import csv
import itertools
import json
from collections import Counter
from pathlib import Path

import click
import pytest
from conftest import ROOT
from oracles import looks_uniform

import cfgcount
from cfgcount import Error
from species_to_spec import History, profiles, read_tree, to_spec
from species_to_spec.families import running
from species_to_spec.families.profiles.cli import profiles as command
from species_to_spec.families.profiles.family import Profile
from species_to_spec.families.samples import formats

pytestmark = pytest.mark.filterwarnings("ignore:headings are matched")

SPECIES = "((A:1,B:1)P:1,C:2)R;"
TABLE = "id,A,B,C\n=f,2,0,1\nnone,0,0,0\nbad,1,NA,1\nsame,2,0,1.0\n"
TRIPLICATION = ROOT / "specs/models/triplication.yaml"


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Runs the command in this process on a table's text, and gives its output."""
    monkeypatch.chdir(tmp_path)

    def call(table, *arguments, species=SPECIES):
        Path("table").write_text(table)
        command.main([species, "table", *map(str, arguments), "-o", "out"], standalone_mode=False)
        return Path("out").read_text()

    return call


def rows(path):
    return list(csv.reader(Path(path).read_text().splitlines(), dialect="excel-tab"))


def of_size(n):
    vectors = (genes for genes in itertools.product(range(n + 1), repeat=3) if sum(genes) == n)
    return {str(genes): dict(zip("ABC", genes, strict=True)) for genes in vectors}


@pytest.mark.parametrize("number", range(3))
def test_real_tables_have_their_expected_results(native, shared, number):
    folder = shared / "profiles"
    entry = json.loads((folder / "index.json").read_text())[number]
    files = folder / entry["species_file"]["file"], folder / entry["table_file"]["file"]
    groups = {}
    for row in entry["expected"]:
        groups.setdefault((row["model"], row["origin"], str(row["costs"])), []).append(row)
    for (model, origin, _), group in groups.items():
        costs = {mark: cost for mark, cost in group[0]["costs"].items() if mark != "transfer"}
        costs = group[0]["costs"] if "T" in model else costs
        names = [row["family"] for row in group]
        results = profiles(*files, family=names, model=model, origin=origin, costs=costs)
        by_name = {result.name: result for result in results}
        for row in group:
            found = by_name[row["family"]]
            assert (found.genes, found.cost) == (row["genes"], row["cost"])
            assert str(found.count) == row["count"]
            for mark, mean in row.get("means", {}).items():
                assert found.means.get(mark, 0) == pytest.approx(mean, abs=1e-6)


@pytest.mark.parametrize(("name", "table"), [("mycoplasma", "csv"), ("pangenome", "Rtab")])
def test_the_leaves_give_back_the_column_sums_of_a_real_table(native, shared, call, name, table):
    tree, text = shared / f"profiles/{name}.nwk", (shared / f"profiles/{name}.{table}").read_text()
    header, *lines = (line.split("\t") for line in text.splitlines()[:537])
    call("\n".join(text.splitlines()[:537]), "--branches", "b.tsv", species=str(tree))
    assert [row[0] for row in rows("out")[1:]] == [line[0] for line in lines]
    genes = {row[0]: row[-1] for row in rows("b.tsv")}
    for species in read_tree(tree).species:
        [column] = (at for at, own in enumerate(header) if f"{own}_".startswith(f"{species}_"))
        assert genes[species] == str(sum(int(line[column]) for line in lines))


@pytest.mark.parametrize("origin", ["root", "anywhere"])
@pytest.mark.parametrize("model", ["uDL", "rDL", "uDLT", "rDLT", "uDL-unordered", TRIPLICATION])
def test_over_all_profiles_of_a_size_the_counts_sum_to_its_count(model, origin):
    grammar = cfgcount.compile(to_spec(read_tree(SPECIES), model, origin=origin))
    results = profiles(SPECIES, of_size(4), model=model, origin=origin, all=True)
    assert sum(result.count for result in results) == grammar.count(4)


@pytest.mark.parametrize("model", ["uDL", "uDLT"])
def test_counts_means_and_samples_agree_with_listed_histories(model):
    grammar = cfgcount.compile(to_spec(read_tree(SPECIES), model, origin="root"))
    terms = {History.from_term(term, grammar): str(term) for term in grammar.enumerate(3)}
    table = of_size(3)
    for result in profiles(SPECIES, table, model=model, origin="root", all=True):
        listed = {own for own in terms if Counter(own.genes) == Counter(table[result.name])}
        assert result.count == len(listed)
        losses = sum(terms[history].count("loss") for history in listed)
        assert result.means["loss"] == pytest.approx(losses / len(listed))
        if result.name == "(2, 0, 1)":
            samples = list(result.samples(12 * len(listed), seed=1))
            assert set(samples) == listed
            assert looks_uniform(samples, len(listed))


def test_the_table_and_the_branches(call):
    with pytest.raises(Error, match="1 of 4 families failed; bad: line 4: the cell of B is NA"):
        call(TABLE, "--branches", "b.tsv")
    assert [" ".join(row).strip() for row in rows("out")] == [
        "family genes cost count duplications transfers losses note",
        "'=f 3 3 1 1 0 1",
        "none 0 NA 0 NA NA NA it has no genes",
        "bad NA NA NA NA NA NA line 4: the cell of B is NA, which is not a number",
        "same 3 3 1 1 0 1",
    ]
    assert [" ".join(row) for row in rows("b.tsv")[1:]] == [
        "R 2 0 0 0 0 2",
        "P 0 0 0 0 0 2",
        "A 0 2 0 0 0 4",
        "B 0 0 0 0 2 0",
        "C 0 0 0 0 0 2",
    ]


def test_a_family_with_no_genes_is_no_failure(call):
    call(TABLE, "--family", "same", "--family", "none")
    assert [row[0] for row in rows("out")] == ["family", "none", "same"]


def test_equal_profiles_are_worked_out_once(call, monkeypatch):
    asked, condition = [], Profile.condition

    def spied(family, *arguments):
        asked.append(family.name)
        return condition(family, *arguments)

    monkeypatch.setattr(Profile, "condition", spied)
    call("id,A,B,C\na,1,1,1\nb,2,0,0\nc,1,1,1\nd,2,0,0\ne,1,1,1\n", "--branches", "b.tsv")
    assert asked == ["a", "b"]
    assert [row[0] + row[2] for row in rows("out")[1:]] == ["a0", "b2", "c0", "d2", "e0"]


def test_equal_profiles_get_samples_of_their_own(call):
    table = "id,A,B,C\na,5,3,4\nb,5,3,4\n"
    lines = call(table, "--all", "-m", 3, "--seed", 1).splitlines()
    assert len(set(lines)) == 6
    assert {tuple(line.count(f"gene[{own}]") for own in "ABC") for line in lines} == {(5, 3, 4)}


@pytest.mark.parametrize("name", formats())
def test_every_format_writes_samples(call, name):
    table = "id,Aa,Bb\nf,2,1\n"
    text = call(table, "-m", 1, "--seed", 1, "--format", name, species="(Aa,Bb);")
    assert "Aa" in text
    assert "Bb" in text


@pytest.mark.parametrize("options", [(), ("-m", 2, "--seed", 1)])
def test_workers_write_the_same(call, monkeypatch, options):
    table = "id,A,B,C\n" + "".join(f"f{at},{at % 3},{at % 4},1\n" for at in range(30))
    alone = call(table, "--branches", "b.tsv", *options), rows("b.tsv")
    monkeypatch.setattr(running, "_POOL_WORK", 0)
    monkeypatch.setattr(running, "_BATCH_WORK", 2000)
    monkeypatch.setattr(running.threading, "active_count", lambda: 1)  # so that it forks
    assert (call(table, "--branches", "b.tsv", "--threads", 2, *options), rows("b.tsv")) == alone


def test_with_transfers_a_large_family_keeps_its_row_with_the_forecast(native):
    tree = read_tree("balanced:12")
    table = {name: dict.fromkeys(tree.species, genes) for name, genes in (("big", 60), ("one", 1))}
    big, one = profiles(tree, table, model="uDLT")
    assert (big.failed, big.genes) == (True, 720)
    assert "would take" in big.note
    assert (one.cost, one.count) == (0, 1)


def test_a_species_that_a_mapping_leaves_out_is_not_taken_for_0():
    _, short = profiles("(A,B);", {"f": {"A": 1, "B": 0}, "g": {"A": 1}})
    assert (short.failed, short.note) == (True, "line 2: the cell of B is empty")


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (3, {}, "the table is a path, or a mapping"),
        ({"A": 1, "B": 1}, {}, "the table is a path, or a mapping"),
        ({}, {}, "no family"),
        ({"f": {"A": 1}}, {}, "no column for the species B"),
        ({"f": {"A": 1, "B": 1}}, {"family": 3}, "the family is a name as text"),
        ({"f": {"A": 1, "B": 1}}, {"costs": {"los": 1}}, "los"),
    ],
)
def test_bad_arguments_are_explained(table, options, words):
    with pytest.raises(Error, match=words):
        profiles("(A,B);", table, **options)


def test_it_takes_one_table(call):
    with pytest.raises(click.UsageError, match="one table"):
        call(TABLE, "table")


def test_the_executable_reads_a_table_from_standard_input(run):
    done = run("profiles", SPECIES, "-", stdin=TABLE, status=1)
    assert done.stdout.splitlines()[-1] == "same\t3\t3\t1\t1\t0\t1\t"
