"""Programs and counts on disk, keyed by content.

Nothing here is trusted. An entry is JSON behind a digest of its key and its bytes, it is written whole or
not at all, and any failure to read or write one is a miss.
"""

from __future__ import annotations

import hashlib
import json
import os
import re
import time
from contextlib import suppress
from typing import Any

from gmpy2 import mpz

from cfgcount.errors import Error
from cfgcount.files import open_output
from cfgcount.formats.tokens import Token
from cfgcount.ir.program import Group, Program, Union
from cfgcount.ir.system import Number
from cfgcount.version import VERSION

MAX_BYTES = 256 * 2**20
MAX_ENTRIES = 1000
_LAYOUT = 2  # Raise it when the shape of an entry, or the program of a spec, changes.
_OURS = re.compile(r"[0-9a-f]{64}\.(program|counts)|\.cfgcount-[0-9a-f]+\.partial")
_ABANDONED = 3600  # seconds after which a partial file has no writer


def folder() -> str:
    if chosen := os.environ.get("CFGCOUNT_CACHE_DIR"):
        return chosen
    from platformdirs import user_cache_dir

    return user_cache_dir("cfgcount")


class Entry:
    """What is stored of one spec."""

    def __init__(self, *content: object) -> None:
        self._key = hashlib.sha256(json.dumps([VERSION, _LAYOUT, *content]).encode()).hexdigest()

    def program(self) -> Program | None:
        stored = self._read("program")
        with suppress(TypeError, ValueError):
            nodes, tokens, *rest = stored
            tokens = [
                Token(role, kind, label, _tuples(tags)) for role, kind, label, tags, _ in tokens
            ]
            return Program(list(map(_node, nodes)), tokens, *rest)
        return None

    def store_program(self, program: Program) -> None:
        nodes = [
            (n.alternatives, f"{n.copies:x}") if isinstance(n, Union) else n for n in program.nodes
        ]
        self._write("program", [nodes, *program[1:]])

    def counts(self) -> dict[int, Number]:
        with suppress(TypeError, ValueError):
            return {n: mpz(digits, 16) for n, digits in self._read("counts")}
        return {}

    def store_counts(self, counts: dict[int, Number]) -> None:
        if sum(count.bit_length() // 4 + 16 for count in counts.values()) < MAX_BYTES // 4:
            self._write("counts", [(n, count.digits(16)) for n, count in counts.items()])

    def _digest(self, part: str, body: bytes) -> bytes:
        return hashlib.sha256(f"{self._key}.{part}".encode() + body).hexdigest().encode()

    def _read(self, part: str) -> Any:
        path = os.path.join(folder(), f"{self._key}.{part}")
        with suppress(OSError, ValueError, RecursionError):
            if not os.path.isfile(path):
                return None
            with open(path, "rb") as file:
                digest, _, body = file.read(MAX_BYTES).partition(b"\n")
            if digest == self._digest(part, body):
                with suppress(OSError):
                    os.utime(path)
                return json.loads(body)
        return None

    def _write(self, part: str, value: object) -> None:
        body = json.dumps(value, separators=(",", ":")).encode()
        if len(body) > MAX_BYTES // 2:
            return
        path = os.path.join(folder(), f"{self._key}.{part}")
        with suppress(OSError, Error):
            os.makedirs(folder(), exist_ok=True)
            if os.path.islink(path) or (os.path.exists(path) and not os.path.isfile(path)):
                os.unlink(path)  # Never write through what someone else put there.
            with open_output(path) as file:
                file.write(self._digest(part, body) + b"\n" + body)
            _trim()


def _tuples(rows: list[Any]) -> tuple[Any, ...]:
    return tuple(map(tuple, rows))


def _node(row: list[Any]) -> Union | Group:
    return Union(_tuples(row[0]), int(row[1], 16)) if len(row) == 2 else Group(*row)


def _trim() -> None:
    """Removes the entries that were used longest ago. Files that are not ours are left alone."""
    with os.scandir(folder()) as listing:
        entries = [(entry.stat(), entry.path) for entry in listing if _OURS.fullmatch(entry.name)]
    total = 0
    for kept, (status, path) in enumerate(sorted(entries, key=lambda entry: -entry[0].st_mtime)):
        total += status.st_size
        abandoned = path.endswith(".partial") and time.time() - status.st_mtime > _ABANDONED
        if total > MAX_BYTES or kept >= MAX_ENTRIES or abandoned:
            with suppress(OSError):
                os.unlink(path)
