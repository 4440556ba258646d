"""What users wrote and stored with each release, in tests/released/, still works."""

import shutil
import subprocess
import sys

import pytest
from conftest import ROOT

RELEASES = sorted((ROOT / "tests/released").iterdir())
TABLES = ("results.tsv", "trees.tsv", "failures.tsv")


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request, tmp_path):
    shutil.copytree(request.param, tmp_path, dirs_exist_ok=True)
    return request.param


def test_a_program_prints_what_it_did_from_its_spec_model_and_pickles(release, tmp_path):
    command = [sys.executable, "program.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    assert done.stdout == (release / "expected.txt").read_text(encoding="utf-8")


def test_a_survey_folder_opens_with_all_its_results(release, run, tmp_path):
    assert "note: 0 new jobs" in run("survey", "plan.yaml", "-o", "survey").stderr
    for name in TABLES:
        assert (tmp_path / "survey" / name).read_bytes() == (release / "survey" / name).read_bytes()


def test_a_plan_gives_the_table_that_it_gave(release, run, tmp_path):
    run("survey", "plan.yaml", "-o", "again")
    for name in TABLES:
        assert (tmp_path / "again" / name).read_bytes() == (release / "survey" / name).read_bytes()
