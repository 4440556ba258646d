"""Programs and counts on disk, keyed by content.

Nothing here is trusted. A file is a digest, a line of JSON, and the raw arrays whose lengths that
line gives. The digest covers them all and the key. A file is written whole or not at all, and any
failure to read or write one is a miss.
"""

from __future__ import annotations

import hashlib
import json
import os
import re
import sys
import time
from contextlib import suppress
from typing import Any

from gmpy2 import mpz

from cfgcount.compiler import extension
from cfgcount.files import replacing
from cfgcount.ir.packing import unpack
from cfgcount.ir.program import Arrays, Program
from cfgcount.ir.system import Number
from cfgcount.version import VERSION

MAX_BYTES = 256 * 2**20
MAX_ENTRIES = 1000
_LAYOUT = 4  # Raise it when the shape of an entry, or the program of a spec, changes.
_OURS = re.compile(r"[0-9a-f]{64}\.(program|counts)|\.cfgcount-[0-9a-f]+\.partial")
_ABANDONED = 3600  # seconds after which a partial file has no writer
_LARGEST_SHARE = 3 / 4  # of the cache, for one file: its counts must fit beside a program
_UNREADABLE = (OSError, ValueError, TypeError, KeyError, RecursionError)
_CHUNK = 2**20  # characters of a spec that are encoded at a time, so that a long one is not copied
_RAW = ("nodes", "alternatives", "parts", "token_sizes", "tokens", "rules")  # of Arrays
# Of Program:
_SMALL = ("start", "labelled", "terminals", "meta", "notes", "spellings", "by_length")


def folder() -> str:
    """Where the cache is. It may not exist yet."""
    if chosen := os.environ.get("CFGCOUNT_CACHE_DIR"):
        return chosen
    from platformdirs import user_cache_dir

    return user_cache_dir("cfgcount")


class Entry:
    """What is stored of one text with these options."""

    def __init__(self, text: str, *options: object) -> None:
        key = hashlib.sha256(_json_line([VERSION, _LAYOUT, sys.byteorder, *options]))
        for at in range(0, len(text), _CHUNK):
            key.update(text[at : at + _CHUNK].encode(errors="surrogatepass"))
        self._key = key.hexdigest()

    def program(self) -> Program | None:
        """The stored program, if there is a sound one."""
        with suppress(*_UNREADABLE):
            head, blobs = self._read("program")
            arrays = Arrays(
                **dict(zip(_RAW, blobs[: len(_RAW)], strict=True)),
                constants=[int.from_bytes(blob) for blob in blobs[len(_RAW) :]],
                shapes=[(constructor, low, high) for constructor, low, high in head["shapes"]],
                tag_names={name: tuple(tags) for name, tags in dict(head["tag_names"]).items()},
            )
            program = unpack(arrays, **{field: head[field] for field in _SMALL})
            in_range = not extension.in_use() or extension.native.is_sound(arrays)
            if in_range and 0 < program.start <= len(program.rules):
                return program
        return None

    def store_program(self, program: Program) -> None:
        """Unless it would take up most of the cache."""
        arrays = program.arrays
        head = {field: getattr(program, field) for field in _SMALL}
        head |= {"shapes": arrays.shapes, "tag_names": arrays.tag_names}
        blobs = [getattr(arrays, field) for field in _RAW]
        self._write("program", head, blobs + list(map(_bytes_of, arrays.constants)))

    def counts(self) -> dict[int, Number]:
        """From each size to its stored count."""
        with suppress(*_UNREADABLE):
            sizes, blobs = self._read("counts")
            return dict(zip(sizes, map(mpz.from_bytes, blobs), strict=True))
        return {}

    def store_counts(self, counts: dict[int, Number]) -> None:
        """In place of those that were stored, unless they would take up much of the cache."""
        if sum(count.bit_length() // 8 + 16 for count in counts.values()) < MAX_BYTES // 4:
            self._write("counts", list(counts), list(map(_bytes_of, counts.values())))

    def _path(self, part: str) -> str:
        return os.path.join(folder(), f"{self._key}.{part}")

    def _digest_line(self, part: str, pieces: list[bytes]) -> bytes:
        digest = hashlib.sha256(f"{self._key}.{part}".encode())
        for piece in pieces:
            digest.update(piece)
        return f"{digest.hexdigest()}\n".encode()

    def _read(self, part: str) -> tuple[Any, list[bytes]]:
        """What `_write` was given. Raises one of _UNREADABLE if it is not there whole."""
        path = self._path(part)
        if not os.path.isfile(path):  # Opening a pipe could wait for ever.
            raise FileNotFoundError(path)
        with open(path, "rb") as file:
            digest, line = file.readline(MAX_BYTES), file.readline(MAX_BYTES)
            head, lengths = json.loads(line)
            if min(lengths, default=0) < 0 or sum(lengths) > MAX_BYTES:
                raise ValueError("impossible lengths")
            blobs = list(map(file.read, lengths))
        if digest != self._digest_line(part, [line, *blobs]):
            raise ValueError("a wrong digest")
        with suppress(OSError):
            os.utime(path)
        return head, blobs

    def _write(self, part: str, head: object, blobs: list[bytes]) -> None:
        pieces = [_json_line([head, list(map(len, blobs))]), *blobs]
        if sum(map(len, pieces)) > MAX_BYTES * _LARGEST_SHARE:
            return
        path = self._path(part)
        with suppress(OSError):
            os.makedirs(folder(), exist_ok=True)
            with replacing(path) as file:  # never through a link that someone else put there
                file.writelines([self._digest_line(part, pieces), *pieces])
            _trim()


def _json_line(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode() + b"\n"


def _bytes_of(number: Number) -> bytes:
    digits: bytes = number.to_bytes(number.bit_length() // 8 + 1)
    return digits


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
