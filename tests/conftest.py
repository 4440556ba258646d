import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from cfgcount import kernel

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"

settings.register_profile(
    "suite", deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("suite")

# A suite in the background or under nohup ignores these, and so would the commands that it stops.
for number in (signal.SIGINT, signal.SIGHUP):
    if signal.getsignal(number) == signal.SIG_IGN:
        signal.signal(number, lambda *_: None)  # A child does not inherit a handler.


def unavailable(reason):
    """Skips, except where the run must be complete."""
    (pytest.fail if os.environ.get("CFGCOUNT_TESTS_NO_SKIP") else pytest.skip)(reason)


def pytest_collection_modifyitems(items):
    for item in items:
        in_process = {"native", "engine"} & set(
            item.fixturenames
        ) and "run" not in item.fixturenames
        if in_process and "[python" not in item.name:
            item.add_marker("kernel")


@pytest.fixture(autouse=True)
def cache_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("CFGCOUNT_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.delenv("CFGCOUNT_KERNEL", raising=False)
    return tmp_path / "cache"


@pytest.fixture
def native():
    if not kernel.BUILT:
        unavailable("the C kernel is not built")


@pytest.fixture(params=["avx2", "portable", "python"])
def engine(request, monkeypatch, cache_folder):
    if request.param != "python":
        request.getfixturevalue("native")
    monkeypatch.setenv("CFGCOUNT_KERNEL", request.param)
    return request.param


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "reference").is_dir():
        unavailable("the reference data is not in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def reference(shared):
    return lambda name: json.loads((shared / "reference" / f"{name}.json").read_text())


@pytest.fixture
def run(tmp_path):
    """Runs the executable in a scratch folder, and checks its exit status."""

    def call(*arguments, stdin="", status=0, **environment):
        done = subprocess.run(
            [sys.executable, "-m", "cfgcount", *map(str, arguments)],
            input=stdin, capture_output=True, encoding="utf-8", cwd=tmp_path, timeout=200,
            env=os.environ | environment,
        )  # fmt: skip
        assert "Traceback" not in done.stderr
        assert done.returncode == status, done.stderr
        return done

    return call
