"""Reading a user's text file, and writing a file whole or not at all."""

from __future__ import annotations

import codecs
import os
import stat
import sys
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from cfgcount.errors import Error

MAX_UNZIPPED = 2**31
_BYTE_ORDER_MARKS = (  # UTF-32 first: its mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_text(path: str | os.PathLike[str]) -> str:
    """The text of a file, or of standard input for `-`, with line ends turned to `\\n`.

    The file may be gzipped, and in UTF-8, UTF-16, UTF-32 or Windows-1252.
    """
    name = "<stdin>" if path == "-" else os.fspath(path)
    try:
        if path == "-":
            data = sys.stdin.buffer.read()
        else:
            with open(path, "rb") as file:
                data = file.read()
    except (OSError, ValueError) as error:
        raise Error(f"cannot read it: {getattr(error, 'strerror', error)}", file=name) from None
    if data.startswith(b"\x1f\x8b"):
        data = _unzip(data, name)
    text = _decode(data, name).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise Error("this is not a text file", file=name)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _unzip(data: bytes, name: str) -> bytes:
    import gzip
    import io

    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_UNZIPPED + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise Error(f"the gzip data is damaged: {error}", file=name) from None
    if len(data) > MAX_UNZIPPED:
        raise Error("it unzips to more than the limit of 2 GiB", file=name)
    return data


def _decode(data: bytes, name: str) -> str:
    encoding = next((found for mark, found in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if (
        encoding is None and 0 in data[:2]
    ):  # Every format that we read opens with an ASCII character.
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is None and 0 not in data:
            with suppress(UnicodeDecodeError):
                text = data.decode("cp1252")
                warnings.warn(f"{name} is not UTF-8, so it is read as Windows-1252", stacklevel=3)
                return text
        message = f"byte {error.start} is not {encoding.upper() if encoding else 'UTF-8 or Windows-1252'} text"
        raise Error(message, file=name) from None


@contextmanager
def open_output(path: str | os.PathLike[str] | None) -> Iterator[BinaryIO]:
    """A binary stream whose bytes replace `path` only if the block ends well.

    `None` and `-` are standard output.
    """
    if path is None or path == "-":
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    try:
        if os.path.exists(path) and not os.path.isfile(
            path
        ):  # A pipe or a device cannot be replaced.
            with open(path, "wb") as file:
                yield file
        else:
            with _replacing(os.path.realpath(path)) as file:
                yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise Error(f"cannot write it: {error.strerror}", file=os.fspath(path)) from None


@contextmanager
def _replacing(path: str) -> Iterator[BinaryIO]:
    partial = os.path.join(os.path.dirname(path), f".cfgcount-{os.urandom(6).hex()}.partial")
    try:
        with open(partial, "xb") as file:
            with suppress(FileNotFoundError):
                os.chmod(partial, stat.S_IMODE(os.stat(path).st_mode))
            yield file
        os.replace(partial, path)
    finally:
        with suppress(OSError):
            os.unlink(partial)
