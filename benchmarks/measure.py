"""Timing of whole processes."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

CFGCOUNT = str(Path(sys.executable).with_name("cfgcount"))
_ENOUGH = 5.0  # seconds; a run this long is not repeated


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def once(command: list[object]) -> Run:
    """With a cold cache."""
    with tempfile.TemporaryDirectory() as cache, tempfile.TemporaryFile() as out:
        began = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=out, env=os.environ | {"CFGCOUNT_CACHE_DIR": cache})
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        process.returncode = status
        if status:
            raise RuntimeError(f"failed: {command}")
        out.seek(0)
        return Run(seconds, usage.ru_maxrss / 1024, out.read().decode())


def best(*command: object, times: int = 5) -> Run:
    runs = [once(list(command))]
    while len(runs) < times and sum(run.seconds for run in runs) < _ENOUGH:
        runs.append(once(list(command)))
    return min(runs)


def cfgcount(*arguments: object, times: int = 5) -> Run:
    return best(CFGCOUNT, *arguments, times=times)
