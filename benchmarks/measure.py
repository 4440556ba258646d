"""Timing of whole processes."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

CFGCOUNT = str(Path(sys.executable).with_name("cfgcount"))
_ENOUGH = 5.0  # seconds; a run this long is not repeated
# A child's peak memory starts from its parent's, so an empty process starts each command.
_LAUNCHER = """
import os, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print("\\0", time.perf_counter() - began, usage.ru_maxrss / 1024)
sys.exit(bool(status))
"""


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: str

    def then(self, other: Run) -> Run:
        """Of two commands, one after the other."""
        return Run(self.seconds + other.seconds, max(self.megabytes, other.megabytes), other.output)


def once(command: list[object]) -> Run:
    """With a cold cache."""
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"CFGCOUNT_CACHE_DIR": cache}
        launch = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)]
        done = subprocess.run(
            launch, stdout=subprocess.PIPE, env=environment, check=True, text=True
        )
    output, _, figures = done.stdout.rpartition("\0")
    return Run(*map(float, figures.split()), output)


def best(*command: object, times: int = 5) -> Run:
    runs = [once(list(command))]
    while len(runs) < times and sum(run.seconds for run in runs) < _ENOUGH:
        runs.append(once(list(command)))
    return min(runs)


def cfgcount(*arguments: object, times: int = 5) -> Run:
    return best(CFGCOUNT, *arguments, times=times)
