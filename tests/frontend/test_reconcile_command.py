"""What `cfgcount reconcile` writes."""

import contextlib
import csv
import json
import os
import pty
import re
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import click
import pytest
from conftest import ROOT

from cfgcount import Error
from species_to_spec import reconcile
from species_to_spec.families import running
from species_to_spec.families.genetrees.cli import reconcile as command
from species_to_spec.families.samples import formats

pytestmark = pytest.mark.filterwarnings("ignore:the species is at", "ignore:.*taken as unrooted")

SPECIES = "((A,B)P,C)R;"
GENES = "((A_x,C_y),B_z);(A_x,(A_w,C_y),B_z);"
EVERYTHING = ("--all", "--branches", "b.tsv", "--supports", "s.tsv")


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Runs the command in this process, and gives its output."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        command.main([*map(str, arguments), "-o", "out"], standalone_mode=False)
        return Path("out").read_text()

    return call


def rows(path):
    return list(csv.reader(Path(path).read_text().splitlines(), dialect="excel-tab"))


def test_the_three_tables(call):
    Path("=f.nwk").write_text("((A_1,A_2),C_1);\n(A_1,D_1);\n")
    with pytest.raises(Error, match=r"1 of 2 families failed; =f\.nwk:2: the gene D_1"):
        call(SPECIES, "=f.nwk", "--cost", "loss=0.05", *EVERYTHING[1:])
    header, good, bad = rows("out")
    assert " ".join(header) == "family genes cost count duplications transfers losses note"
    assert good == ["'=f.nwk:1", "3", "2.05", "1", "1", "0", "1", ""]
    assert bad[:7] == ["'=f.nwk:2", "2", "NA", "NA", "NA", "NA", "NA"]
    assert [" ".join(row) for row in rows("b.tsv")] == [
        "branch origins duplications transfers_out transfers_in losses genes",
        "R 1 0 0 0 0 1",
        "P 0 0 0 0 0 1",
        "A 0 1 0 0 0 2",
        "B 0 0 0 0 1 0",
        "C 0 0 0 0 0 1",
    ]
    assert rows("s.tsv") == [
        ["family", "node", "event", "species", "receiver", "share", "genes"],
        ["'=f.nwk:1", "1", "speciation", "R", "", "1", "A_1,A_2,C_1"],
        ["'=f.nwk:1", "2", "duplication", "A", "", "1", "A_1,A_2"],
    ]


def test_a_mark_of_the_users_own_adds_a_column(call):
    call(SPECIES, "((A_1,A_2,A_3),B_1);", "--model", ROOT / "specs/models/triplication.yaml")
    header, row = rows("out")
    assert header[-3:] == ["losses", "triplication", "note"]
    assert row[1:] == ["4", "0", "1", "0", "0", "0", "1", ""]


def test_the_picture_shows_every_branch_and_its_numbers(call):
    call("(('A&',B)P,C)R;", "(('A&_1','A&_2'),C_1);", "--branches", "b.SVG")
    texts = [text.text for text in ElementTree.parse("b.SVG").findall(".//{*}text")]
    assert texts[9:14] == ["R", "P", "A&", "B", "C"]
    assert "".join(texts[14:]) == "".join(["100001", "000001", "010002", "000010", "000001"])


@pytest.mark.parametrize("name", [name for name in formats() if name != "events"])
def test_every_format_has_the_users_gene_names(call, name):
    text = call(SPECIES, GENES, "-m", 3, "--seed", 1, "--format", name)
    assert [text.count(gene) for gene in ("A_x", "C_y", "B_z", "A_w", "A_1")] == [6, 6, 6, 3, 0]
    if name in ("svg", "recphyloxml"):
        assert ElementTree.fromstring(text) is not None
    if name == "json":
        assert len([json.loads(line) for line in text.splitlines()]) == 6


def test_the_command_and_python_draw_the_same_samples(call):
    drawn = [h for family in reconcile(SPECIES, GENES, all=True) for h in family.samples(5, seed=4)]
    options = SPECIES, GENES, "--all", "-m", 5, "--seed", 4
    assert call(*options, "--format", "newick").split() == [h.gene_tree() for h in drawn]
    named = re.findall(r"gene\[(\w)\]#(\w+)", call(*options))
    assert named == [pair for h in drawn for pair in zip(h.genes, h.names, strict=True)]
    call(*options, "--format", "events")
    assert [(row[0], int(row[2])) for row in rows("out")[1:]] == [
        (f"<tree>:{at // 5 + 1}", sum(event.name == "loss" for event in history.events))
        for at, history in enumerate(drawn)
    ]


def test_our_own_samples_are_read_back(call):
    Path("drawn.nhx").write_text(
        call(SPECIES, "((A_x,A_y),C_z);", "-m", 2, "--seed", 1, "--format", "nhx")
    )
    assert [(f.genes, f.cost) for f in reconcile(SPECIES, "drawn.nhx")] == [(3, 3), (3, 3)]


@pytest.mark.parametrize("option", ["--branches", "--supports"])
def test_an_output_never_replaces_an_input(call, tmp_path, option):
    (tmp_path / "genes").write_text("(A_1,B_1);")
    with pytest.raises(click.UsageError, match="genes is an input"):
        call("(A,B);", tmp_path / "genes", option, tmp_path / "genes")
    assert (tmp_path / "genes").read_text() == "(A_1,B_1);"


def test_an_outgroup_may_have_several_names(call):
    call("--outgroup", "A", "B", "(A,B,(C,D));", "((A_1,B_1),(C_1,D_1));")
    assert rows("out")[1][2:4] == ["0", "1"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--format", "nhx"], "needs -m"),
        (["-m", 1, "--format", "nxh"], "no format nxh"),
        (["--cost", "loss"], "NAME=NUMBER"),
        (["--cost", "los=1"], "did you mean loss"),
        (["--branches", "out"], "two outputs"),
        (["--branches", "no/folder"], "cannot write it"),
    ],
)
def test_a_bad_option_is_refused_and_nothing_is_written(call, options, words):
    with pytest.raises((Error, click.UsageError), match=words):
        call(SPECIES, GENES, *options)
    assert not os.path.exists("out")


@pytest.mark.parametrize("samples", [(), ("-m", 2, "--seed", 1, "--format", "nhx")])
def test_workers_change_no_byte(call, monkeypatch, samples):
    from distributed import LocalCluster

    def outputs(*options):
        printed = call(SPECIES, GENES * 4, *EVERYTHING, *samples, *options)
        return printed, Path("b.tsv").read_text(), Path("s.tsv").read_text()

    alone = outputs("--threads", 1)
    monkeypatch.setattr(running, "_POOL_WORK", 0)
    monkeypatch.setattr(running, "_BATCH_WORK", 1)
    assert outputs("--threads", 2) == alone
    in_threads = reconcile(SPECIES, GENES * 4, threads=2)
    assert in_threads.branches() == reconcile(SPECIES, GENES * 4).branches()
    with LocalCluster(n_workers=1, processes=False, dashboard_address=None) as cluster:
        assert outputs("--scheduler", cluster.scheduler_address) == alone


def test_a_long_run_shows_progress_and_ctrl_c_leaves_nothing(tmp_path):
    tree = "(" * 200 + "s1_0" + "".join(f",s{n % 50 + 1}_{n})" for n in range(200)) + ";\n"
    (tmp_path / "genes.nwk").write_text(tree * 1000)
    screen, terminal = pty.openpty()
    words = ["reconcile", "balanced:50", "genes.nwk", "--all", "--threads", "2", "-o", "out"]
    with subprocess.Popen(
        [sys.executable, "-m", "cfgcount", *words], stderr=terminal, cwd=tmp_path,
        env=os.environ | {"TERM": "xterm"}, start_new_session=True,
    ) as process:  # fmt: skip
        os.close(terminal)
        shown = b""
        while b"/1000" not in shown:
            shown += os.read(screen, 4096)
        os.killpg(process.pid, signal.SIGINT)
        with contextlib.suppress(OSError):  # It ends when no worker holds the terminal.
            while more := os.read(screen, 4096):
                shown += more
    os.close(screen)
    assert process.returncode == 130
    assert b"error: interrupted" in shown
    assert b"Traceback" not in shown
    assert not (tmp_path / "out").exists()
