import csv
import json
import math
import re
import signal
import subprocess
import sys
import time
import tracemalloc
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest
from conftest import ROOT

import cfgcount
from species_to_spec import History, read_tree, to_spec
from species_to_spec.models.model import built_in, load_model
from species_to_spec.survey import measures, runner, store, units
from species_to_spec.survey.figures import figures
from species_to_spec.survey.plan import read_plan
from species_to_spec.survey.sources import all_shapes
from species_to_spec.survey.summary import Summary
from species_to_spec.survey.tables import write_tables

QUICK = ROOT / "specs/surveys/quick.yaml"
SMALL = (
    "trees: [{shape: random, species: 5, count: 3}]\nmodels: [uDL]\nmeasures: [count]\nsizes: [5]\n"
)
LONG = """trees: [{shape: random, species: 14, count: 25}]
rankings: 6
models: [rDLT]
measures: [count, growth]
sizes: 20"""
SURVEY = [sys.executable, "-m", "cfgcount", "survey", "plan.yaml", "-o", "out"]


def table(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, dialect="excel-tab"))


def until(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def in_process(plan, folder, summaries=None):
    with store.opened(folder, plan) as results, ThreadPoolExecutor(1) as pool:
        done = runner.run(units.units(plan, set()), results, (pool, lambda: 1), lambda cost: None)
        write_tables(results, summaries or {study.name: Summary(study) for study in plan.studies})
    return done


def test_the_quick_plan_gives_the_librarys_answers_on_any_engine(run, tmp_path):
    run("survey", QUICK, "-o", "one", "--threads", 1, CFGCOUNT_KERNEL="python")
    run("survey", QUICK, "-o", "two", "--threads", 2)
    assert (tmp_path / "one/results.tsv").read_bytes() == (
        tmp_path / "two/results.tsv"
    ).read_bytes()
    trees = {
        (row["tree"], row["ranking"]): row["newick"] for row in table(tmp_path / "two/trees.tsv")
    }
    rows = table(tmp_path / "two/results.tsv")
    assert Counter(row["measure"] for row in rows)["count"] == 24 * 4 + 3
    for row in rows[::23]:
        grammar = cfgcount.compile(
            to_spec(read_tree(trees[row["tree"], row["ranking"]]), row["model"])
        )
        events = "duplication+loss" + "+transfer" * ("T" in row["model"])
        if row["measure"] == "count":
            assert int(row["value"]) == grammar.count(12)
        elif row["measure"] == "estimate":
            assert float(row["value"]) == pytest.approx(
                float(grammar.count(12) / grammar.count(11)), rel=1e-9
            )
        elif row["measure"] == "growth":
            assert float(row["value"]) == pytest.approx(
                float(grammar.asymptotics().growth), rel=1e-9
            )
        elif row["measure"] == "score":
            assert int(row["value"]) == grammar.stats(12, events).distribution[int(row["key"])]
    page = (tmp_path / "two/report.html").read_text()
    assert len(re.findall('src="data:image/png', page)) == page.count("src=") >= 6
    for kind, opening in (("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")):
        files = [path.read_bytes() for path in (tmp_path / "two/figures").glob(f"*.{kind}")]
        assert [file.startswith(opening) for file in files] == [True] * page.count("src=")
    assert (tmp_path / "two/plan.yaml").read_text() == QUICK.read_text()
    assert (
        json.loads((tmp_path / "two/survey.json").read_text())["versions"]["cfgcount"]
        == cfgcount.__version__
    )


def test_the_shares_of_events_are_those_of_the_samples():
    tree, model = read_tree("balanced:5"), read_plan(str(QUICK)).studies[0].models["uDLT"]
    rows = measures.measure(measures.Job(tree.children, None, model, ("events",), (9,), 101, 7))
    grammar = cfgcount.compile(to_spec(tree, "uDLT"))
    tallies = [
        Counter(e.name for e in History.from_term(t, grammar).events)
        for t in grammar.samples(9, 101, seed=7)
    ]
    shares = sorted(t["loss"] / (t["loss"] + t["duplication"] + t["transfer"]) for t in tallies)
    assert (9, "loss/score", "median", f"{shares[50]:.6g}") in rows


def test_a_named_tree_is_drawn_at_its_values_on_panels_of_one_scale(run, tmp_path):
    text = SMALL.replace("[uDL]", "[uDL, uDLT]").replace("[count]", "[count, score, events]")
    (tmp_path / "plan.yaml").write_text(text)
    assert "such as random:5:1" in run(*SURVEY[3:], "--show", "random:5:9", status=1).stderr
    plan = read_plan(str(tmp_path / "plan.yaml"))
    summary = Summary(plan.studies[0], ["random:5:2"])
    in_process(plan, tmp_path / "out", {"study1": summary})
    rows = [row for row in table(tmp_path / "out/results.tsv") if row["tree"] == "random:5:2"]
    counts = [math.log10(int(row["value"])) for row in rows if row["measure"] == "count"]
    drawn = {name: figure for name, _, figure in figures(summary)}
    assert list(drawn) == ["count", "score", "events"]
    for figure in drawn.values():
        assert "random:5:2" in [entry.get_text() for entry in figure.legends[0].get_texts()]
    panels = drawn["count"].axes
    marks = [line for axes in panels for line in axes.lines if line.get_label() == "random:5:2"]
    assert [mark.get_ydata()[0] for mark in marks] == pytest.approx(counts)
    assert panels[0].get_ylim() == panels[1].get_ylim()


def test_every_shape_comes_once():
    assert [len(set(all_shapes(k))) for k in (1, 2, 3, 4, 5, 8, 16)] == [1, 1, 1, 2, 3, 23, 10905]


@pytest.mark.parametrize("name", ["paper", "shapes"])
def test_the_shipped_plans_are_valid(name):
    assert units.total_cost(read_plan(str(ROOT / f"specs/surveys/{name}.yaml"))) > 10**5


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("models", "modles", 2, "did you mean models"),
        ("uDL", "uDX", 2, "no model uDX"),
        ("[count]", "[cuont]", 3, "did you mean count"),
        ("[count]", "{count: [rDL]}", 3, "not among the models"),
        ("sizes: [5]", "sizes: [five]", 4, "whole number"),
        ("sizes: [5]", "", 3, "need the key sizes"),
        ("species: 5", "species: 9-3", 1, "must rise"),
        ("shape: random", "shape: all", 1, "only random shapes"),
        ("shape: random, species: 5, count: 3", "file: absent.nwk", 1, "absent.nwk: cannot read"),
        ("[uDL]\nmeasures: [count]", "[bare.yaml]\nmeasures: [score]", 3, "cannot be measured"),
        ("sizes: [5]", "sizes: [5]\nratios: [uDL]", 5, "two models"),
        ("sizes: [5]", "sizes: [5]\nformat: 2", 5, "reads format 1"),
        ("sizes: [5]", "sizes: [5]\nsizes: [6]", 5, "given twice"),
    ],
)
def test_a_wrong_plan_is_refused_at_its_key(tmp_path, old, new, line, words):
    no_events = "declare: atom gene\nleaf: gene\ntwo_children: left + right + self * self"
    (tmp_path / "bare.yaml").write_text(no_events)
    (tmp_path / "plan.yaml").write_text(SMALL.replace(old, new))
    with pytest.raises(cfgcount.Error, match=words) as caught:
        read_plan(str(tmp_path / "plan.yaml"))
    assert caught.value.line == line


def test_identical_jobs_are_done_once_and_another_plans_folder_is_kept(tmp_path):
    def plan(text):
        (tmp_path / "plan.yaml").write_text(text)
        return read_plan(str(tmp_path / "plan.yaml"))

    assert (
        in_process(plan(SMALL.replace("count: 3", "count: 60")), tmp_path / "out") == 3
    )  # the shapes of 5
    before = (tmp_path / "out/results.tsv").read_text()
    assert len(before.splitlines()) == 61
    assert (
        in_process(plan("# a comment\n" + SMALL.replace("count: 3", "count: 60")), tmp_path / "out")
        == 0
    )
    with pytest.raises(cfgcount.Error, match="another plan"):
        in_process(plan(SMALL), tmp_path / "out")
    (tmp_path / "out/survey.json").unlink()
    with pytest.raises(cfgcount.Error, match="no survey made"):
        in_process(plan(SMALL), tmp_path / "out")
    assert (tmp_path / "out/results.tsv").read_text() == before


def test_one_failing_tree_is_reported_and_the_rest_are_done(run, tmp_path):
    (tmp_path / "posterior.nwk").write_text(
        "(A,B);\n((A:1,B:1):1,C:2);\n(A,B,C);\n((A,B),C);\n((A:1,C:1):1,B:2);\n"
    )
    (tmp_path / "plan.yaml").write_text(
        "trees: {file: posterior.nwk, skip: 1}\nmodels: [uDL, rDL]\nmeasures: count\nsizes: 1"
    )
    assert "3 jobs failed" in run(*SURVEY[3:], status=1).stderr
    pairs = lambda name: [(row["tree"][-1], row["model"]) for row in table(tmp_path / "out" / name)]  # noqa: E731
    assert pairs("failures.tsv") == [("3", "uDL"), ("3", "rDL"), ("4", "rDL")]
    assert pairs("results.tsv") == [
        ("2", "uDL"),
        ("2", "rDL"),
        ("4", "uDL"),
        ("5", "uDL"),
        ("5", "rDL"),
    ]


def test_memory_stays_flat_as_a_plan_grows_tenfold(tmp_path):
    peaks = []
    for count in (20, 150, 1500):  # The first only warms the imports up.
        (tmp_path / "plan.yaml").write_text(SMALL.replace("count: 3", f"count: {count}"))
        tracemalloc.start()
        in_process(read_plan(str(tmp_path / "plan.yaml")), tmp_path / str(count))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 300_000


@pytest.fixture(scope="module")
def long_table(tmp_path_factory):
    folder = tmp_path_factory.mktemp("long")
    (folder / "plan.yaml").write_text(LONG)
    jobs = in_process(read_plan(str(folder / "plan.yaml")), folder / "out")
    return jobs, (folder / "out/results.tsv").read_bytes()


def some_results_are_saved(folder):
    log = folder / "out/progress.sqlite-wal"
    return log.exists() and log.read_bytes().count(b'"growth"') > 20


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_survey_goes_on_where_it_was(run, tmp_path, long_table, stop):
    (tmp_path / "plan.yaml").write_text(LONG)
    with subprocess.Popen(
        [*SURVEY, "--threads", "1"], cwd=tmp_path, stderr=subprocess.PIPE,
    ) as process:  # fmt: skip
        until(lambda: some_results_are_saved(tmp_path))
        process.send_signal(stop)
        assert (
            b"Traceback" not in process.communicate(timeout=60)[1]
        )  # The pipe closes once no worker is left.
    assert not (tmp_path / "out/results.tsv").exists()
    assert 0 < int(re.search(r"(\d+) new jobs", run(*SURVEY[3:]).stderr)[1]) < long_table[0]
    assert (tmp_path / "out/results.tsv").read_bytes() == long_table[1]


def test_a_dask_cluster_gives_the_same_table_though_a_worker_is_killed(tmp_path, long_table):
    from distributed import Client

    (tmp_path / "plan.yaml").write_text(LONG)
    (tmp_path / "elsewhere").mkdir()
    with ExitStack() as stack:

        def start(*command, cwd):
            process = stack.enter_context(
                subprocess.Popen(command, cwd=cwd, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        def dask(*arguments):
            loopback = [
                "--host",
                "127.0.0.1",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
            ]
            return start(
                sys.executable, "-m", "dask", *arguments, *loopback, cwd=tmp_path / "elsewhere"
            )

        dask("scheduler", "--port", "0", "--scheduler-file", tmp_path / "scheduler.json")
        text = until(
            lambda: re.search(
                r"tcp://127\.0\.0\.1:\d+(?=\")",
                "".join(p.read_text() for p in tmp_path.glob("*.json")),
            )
        )
        workers = [dask("worker", text[0], "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with Client(text[0]) as client:
            client.wait_for_workers(2, timeout=120)
        survey = start(*SURVEY, "--scheduler", text[0], cwd=tmp_path)
        until(lambda: some_results_are_saved(tmp_path))
        workers[0].kill()
        assert survey.poll() is None
        assert survey.wait(200) == 0
    assert (tmp_path / "out/results.tsv").read_bytes() == long_table[1]


def test_events_are_counted_alike_in_objects_that_are_not_histories(tmp_path):
    text = built_in()["uDLT"].read_text()
    (tmp_path / "untagged.yaml").write_text(text.replace("[species]", "[place]"))
    children = read_tree("balanced:4").children
    rows = [
        measures.measure(measures.Job(children, None, load_model(name), ("events",), (8,), 50, 1))
        for name in ("uDLT", tmp_path / "untagged.yaml")
    ]
    assert rows[0] == rows[1]
    assert (8, "loss/score", "samples", "50") in rows[0]


DATED = "(((A:1,B:1)P:2,(C:2,(D:0.5,E:0.5):1.5):1):1,F:4);"
PRUNING = """
trees: [{file: tree.nwk, keep: keep.txt}, {file: tree.nwk, keep: [C, D, E]}, {file: tree.nwk}]
models: [uDLT, rDLT-ghost]
measures: [count, growth]
sizes: [5]
"""


@pytest.fixture
def folder_with_tree(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("tree.nwk").write_text(DATED)
    Path("keep.txt").write_text("A\nB\nD\nF\n")


def test_a_survey_prunes_its_trees_and_takes_a_wgd_and_an_origin(folder_with_tree):
    Path("plan.yaml").write_text(PRUNING + "wgd: [[A, B], F]\norigin: anywhere\n")
    in_process(read_plan("plan.yaml"), Path("out"))
    trees = {"file:tree.nwk:keep1:1": "(((A:1,B:1)P:2,D:3):1,F:4);", "file:tree.nwk:1": DATED}
    rows = [row for row in table("out/results.tsv") if row["measure"] == "count"]
    assert [row["tree"] for row in rows] == [name for name in trees for _ in range(2)]
    for row in rows:
        spec = to_spec(
            read_tree(trees[row["tree"]]), row["model"], wgd=["P", "F"], origin="anywhere"
        )
        assert row["value"] == str(cfgcount.compile(spec).count(5))
    failures = {(row["tree"], row["error"].partition(";")[0]) for row in table("out/failures.tsv")}
    assert failures == {("file:tree.nwk:keep2:1", "the species tree has no branch A")}


def test_keep_wgd_and_origin_each_make_another_plan(folder_with_tree):
    prints = set()
    for text in (
        PRUNING,
        PRUNING + "wgd: D",
        PRUNING + "origin: anywhere",
        PRUNING.replace("[C,", "[B,"),
    ):
        Path("plan.yaml").write_text(text)
        prints.add(read_plan("plan.yaml").fingerprint())
    assert len(prints) == 4


@pytest.mark.parametrize(("model", "scale"), [("rDL", "linear"), ("rDLT-ghost", "log")])
def test_growths_far_apart_share_a_logarithmic_scale(folder_with_tree, model, scale):
    trees = "trees: [{shape: random, species: 5, count: 3}]"
    Path("plan.yaml").write_text(f"{trees}\nmodels: [uDL, {model}]\nmeasures: [growth]")
    plan = read_plan("plan.yaml")
    summary = Summary(plan.studies[0])
    in_process(plan, Path("out"), {"study1": summary})
    name, _, figure = next(figures(summary))
    assert (name, [axes.get_yscale() for axes in figure.axes]) == ("growth", [scale] * 2)
