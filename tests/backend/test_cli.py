import os
import pty
import re
import select
import signal
import subprocess
import sys

import gmpy2
import pytest
from conftest import ROOT

TREES = ROOT / "specs/binary_trees.grm"
CFGCOUNT = [sys.executable, "-m", "cfgcount"]


def test_the_version_names_the_kernel(run, native):
    assert re.search("avx2|portable", run("--version").stdout)
    assert "python" in run("--version", CFGCOUNT_KERNEL="python").stdout
    assert "CFGCOUNT_KERNEL" in run("--version", CFGCOUNT_KERNEL="fast", status=1).stderr


def test_count_prints_the_integer_alone_and_in_full(run):
    assert run("count", "-", "-n", 5000, stdin="S = Seq(10*Z)").stdout == "1" + "0" * 5000 + "\n"
    assert run("count", TREES, "--upto", 3).stdout == "0\t0\n1\t1\n2\t1\n3\t2\n"


@pytest.mark.parametrize("path", sorted(ROOT.glob("specs/*.grm")), ids=lambda path: path.name)
def test_each_example_compiles(run, path):
    done = run("compile", path)
    assert re.search(r"^10 +[0-9]+$", done.stdout, re.MULTILINE)
    assert not done.stderr


def test_the_rna_example_has_the_known_counts(run):
    counts = run("count", ROOT / "specs/rna_structures.grm", "--upto", 12).stdout.split()[1::2]
    assert list(map(int, counts)) == [1, 1, 1, 1, 1, 2, 4, 8, 16, 32, 65, 133, 274]


def test_the_seed_that_is_drawn_replays(run):
    first = run("sample", TREES, "-n", 30, "-m", 3)
    seed = re.search(r"--seed (\d+)", first.stderr)[1]
    assert run("sample", TREES, "-n", 30, "-m", 3, "--seed", seed).stdout == first.stdout


def test_a_warning_is_repeated_from_the_cache(run):
    for _ in range(2):
        done = run("count", "-", "-n", 3, stdin="S = Z*S")
        assert (done.stdout, done.stderr) == ("0\n", "note: S has no objects at all, at any size\n")


def test_bad_input_is_status_1_and_bad_usage_status_2(run):
    assert "missing.grm" in run("count", "missing.grm", "-n", 1, status=1).stderr
    assert "<stdin>:1:5" in run("count", "-", "-n", 1, stdin="S = T", status=1).stderr
    assert "cannot write" in run("count", TREES, "-n", 1, "-o", "no/such/folder", status=1).stderr
    for arguments in (
        ["count", TREES],
        ["count", TREES, "-n", -1],
        ["cont"],
        ["sample", TREES, "-n", 1, "--format", "x"],
    ):
        run(*arguments, status=2)


def test_a_failed_job_leaves_the_old_file(run, tmp_path):
    (tmp_path / "out").write_text("old")
    run("sample", TREES, "-n", 0, "-o", "out", status=1)
    assert (tmp_path / "out").read_text() == "old"
    assert not list(tmp_path.glob(".*partial"))


def test_a_closed_pipe_ends_quietly(engine):
    command = [*CFGCOUNT, "sample", TREES, "-n", "30", "-m", str(10**12), "--seed", "1"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().count(b"Z") == 30
        process.stdout.close()
        assert (process.wait(60), process.stderr.read()) == (0, b"")


@pytest.mark.parametrize(
    "job", [["count", "-n", "4000"], ["sample", "-n", "1000", "-m", str(10**9), "--seed", "1"]]
)
def test_long_work_shows_a_bar_and_stops_at_ctrl_c(engine, run, tmp_path, job):
    run(
        "species",
        "caterpillar:30",
        "--model",
        "uDLT" if job[0] == "count" else "uDL",
        "-o",
        "big.grm",
    )
    spec = tmp_path / "big.grm" if job[0] == "count" else TREES
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [*CFGCOUNT, job[0], spec, *job[1:], "-o", os.devnull],
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
    ) as process:
        shown = b""
        while b"%" not in shown and select.select([screen], [], [], 60)[0]:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    assert b"%" in shown
    assert run("count", TREES, "-n", 20).stdout == f"{gmpy2.comb(38, 19) // 20}\n"


def test_a_long_job_without_the_kernel_says_why_once(monkeypatch):
    from cfgcount import kernel

    monkeypatch.setenv("CFGCOUNT_KERNEL", "python")
    kernel._explain.cache_clear()
    with pytest.warns(UserWarning, match="this job is slow because") as notes:
        for seconds in (0.1, 100, 100):
            kernel.note_if_slow(seconds)
    assert len(notes) == 1


@pytest.mark.parametrize(
    ("line", "status", "stdout", "stderr"),
    [
        ("count - -n 5 <&-", 1, "", "error: <stdin>: cannot read it: it is closed\n"),
        ("count trees -n 5 >&-", 1, "", "error: <stdout>: cannot write it: it is closed\n"),
        ("--version >&-", 1, "", "error: [Errno 9] standard output is closed\n"),
        ("count empty -n 5 2>&-", 0, "0\n", ""),
        ("count empty -n 5 2</dev/null", 0, "0\n", ""),
        ("count missing -n 5 2>&-", 1, "", ""),
        ("count empty -n 5 -o out <&- >&- 2>&-; cat out", 0, "0\n", ""),
        ("count trees -n 5 1<trees", 1, "", "error: <stdout>: cannot write it: Bad file desc"),
        ("count trees -n 5 -o /dev/stdout >>empty; cat empty", 0, "S = Z*S\n14\n", ""),
    ],
)
def test_a_closed_or_unwritable_stream_is_no_crash(tmp_path, line, status, stdout, stderr):
    (tmp_path / "trees").write_text("B = Z + B*B")
    (tmp_path / "empty").write_text("S = Z*S\n")
    shell = ["sh", "-c", f'"$0" -m cfgcount {line}', sys.executable]
    done = subprocess.run(shell, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert (done.returncode, done.stdout) == (status, stdout)
    assert done.stderr.startswith(stderr)
    assert done.stderr.count("\n") == bool(stderr)


def test_help_prints_in_a_locale_that_lacks_its_signs(run):
    assert "--outgroup NAME" in run("species", "--help", PYTHONIOENCODING="iso8859-15").stdout


def test_a_hangup_leaves_no_partial_file(tmp_path):
    (tmp_path / "folder").mkdir()
    command = [*CFGCOUNT, "sample", TREES, "-n", "30", "-m", str(10**7), "-o", "folder/out"]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
    ) as process:
        assert b"--seed" in process.stderr.readline()  # The file is open by then.
        process.send_signal(signal.SIGHUP)
        assert process.wait(60) == 128 + signal.SIGHUP
    assert not os.listdir(tmp_path / "folder")


NEVER_NEEDED = {"numpy", "flint", "matplotlib", "families", "survey", "histories"}
NEVER_NEEDED |= {"conditioning", "ordering", "asymptotics", "boltzmann", "exactly", "abnf"}


@pytest.mark.parametrize(
    ("arguments", "spared"),
    [
        (["--version"], {"gmpy2", "lark", "species_to_spec"}),
        (["count", TREES, "-n", 10], {"lark", "sampling", "species_to_spec"}),
        (["sample", TREES, "-n", 10, "--seed", 1], {"lark", "species_to_spec"}),
        (["species", "balanced:3", "--model", "uDLT"], {"compiler", "counting", "sampling"}),
    ],
    ids=["version", "count", "sample", "species"],
)
def test_a_short_command_imports_only_what_it_needs(native, arguments, spared):
    listing = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    code = f"{listing}; from cfgcount.cli import main; main()"
    command = [sys.executable, "-c", code, *map(str, arguments)]
    modules = subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()
    assert "cfgcount.cli" in modules
    assert not {part for name in modules for part in name.split(".")} & (NEVER_NEEDED | spared)
