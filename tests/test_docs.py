"""The examples in the README and the manual."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from itertools import zip_longest
from pathlib import Path

import pytest
from conftest import ROOT

import cfgcount
from cfgcount.cli import commands

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(console|pycon|grm|yaml)(?: (\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)


def aligned(output):
    """The pages show lines of tab-separated cells as columns, two spaces apart."""
    rows = [line.split("\t") for line in output.split("\n")]
    table = [cells for cells in rows if len(cells) > 1]
    widths = [max(map(len, column)) for column in zip_longest(*table, fillvalue="")]
    return "\n".join(
        "  ".join(map(str.ljust, cells, widths)).rstrip() if len(cells) > 1 else cells[0]
        for cells in rows
    )


@pytest.fixture
def in_a_clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "specs", tmp_path / "specs")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


@pytest.mark.parametrize("command", commands.list_commands(None))
def test_the_help_of_each_command_has_examples_that_run(command, in_a_clone, run):
    [block] = re.findall(r"Examples?:\n(.*?)\n\n", run(command, "--help").stdout, re.DOTALL)
    assert f"cfgcount {command} " in block
    if any(f"$ {block.strip()}\n" in page.read_text() for page in PAGES):
        return  # It runs with that page, and may be slow.
    done = subprocess.run(["sh", "-ec", block], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda p: p.name
)
def test_the_examples_print_what_the_page_shows(page, in_a_clone):
    session = ""
    for kind, name, text in BLOCK.findall(page.read_text()):
        if name:
            Path(name).write_text(text)
        if kind == "grm":
            assert any(cfgcount.compile(text).counts(10))
        elif kind == "pycon":
            session += text + "\n"
        elif kind == "console":
            for example in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
                command, _, expected = example.partition("\n")
                done = subprocess.run(
                    command, shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
                )
                assert doctest.OutputChecker().check_output(
                    expected, aligned(done.stdout), doctest.ELLIPSIS
                ), f"$ {command}\n{done.stdout}"
    examples = doctest.DocTestParser().get_doctest(session, {}, page.name, None, 0)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples).failed == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
    broken = []
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", prose):
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{file}#{anchor}")
    assert broken == []


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
