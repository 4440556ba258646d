"""Reading a user's text file, and writing a file whole or not at all.

A file is written beside its place and then renamed. What a rename would harm is written where it
is: a pipe, a device, an open descriptor, or a file that has other names.
"""

from __future__ import annotations

import codecs
import errno
import io
import os
import re
import stat
import sys
import warnings
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import BinaryIO

from cfgcount.errors import Error, require_type

_COPIED_AT_ONCE = 2**24  # bytes; a smaller file is copied by one call, which no signal can part
_MAX_LINKS = 40  # as many symbolic links as Linux follows
_OWN_DESCRIPTORS = "/proc/self/fd"
_DESCRIPTOR = re.compile(r"/(?:dev|proc/(?P<process>[0-9]+)(?:/task/[0-9]+)?)/fd/[0-9]{1,9}")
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

    The file may be gzipped, and in UTF-8, UTF-16, UTF-32 or Windows-1252. Raises an Error that
    names the file if it cannot be read, or is not text.
    """
    require_type(path, str | bytes | os.PathLike, "read_text takes the path of a file")
    name = "<stdin>" if path == "-" else os.fsdecode(path)
    try:
        if path == "-":
            data = _standard_input()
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


def _standard_input() -> bytes:
    if sys.stdin is None:
        raise OSError(errno.EBADF, "it is closed")
    if not hasattr(sys.stdin, "buffer"):  # as in a notebook
        return sys.stdin.read().encode()
    return sys.stdin.buffer.read()


def _unzip(data: bytes, name: str) -> bytes:
    import gzip

    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_UNZIPPED + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise Error(f"the gzip data is damaged: {error}", file=name) from None
    if len(data) > MAX_UNZIPPED:
        raise Error("it unzips to more than the limit of 2 GiB", file=name)
    return data


def _decode(data: bytes, name: str) -> str:
    encoding = next((found for mark, found in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    # Every format that we read opens with an ASCII character.
    if encoding is None and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is None and 0 not in data:
            with suppress(UnicodeDecodeError):
                text = data.decode("cp1252")
                warnings.warn(f"{name} is not UTF-8, so it is read as Windows-1252", stacklevel=3)
                return text
        expected = encoding.upper() if encoding else "UTF-8 or Windows-1252"
        raise Error(f"byte {error.start} is not {expected} text", file=name) from None


@contextmanager
def open_output(path: str | os.PathLike[str] | None) -> Iterator[BinaryIO]:
    """A binary stream whose bytes replace the file at `path` only if the block ends well.

    `None` and `-` are standard output. That, a pipe, a device and a descriptor such as /dev/fd/3
    get the bytes as they come. A file keeps its links, its mode and its owner. Raises an Error that
    names the file if it is read-only, or cannot be written.
    """
    require_type(path, str | bytes | os.PathLike | None, "open_output takes the path of a file")
    standard = path is None or path == "-"
    name = "<stdout>" if path is None or standard else os.fsdecode(path)
    try:
        with _standard_output() if standard else _destination(name) as file:
            yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise Error(f"cannot write it: {error.strerror or error}", file=name) from None


@contextmanager
def _standard_output() -> Iterator[BinaryIO]:
    if sys.stdout is None or sys.stdout.closed:
        raise OSError(errno.EBADF, "it is closed")
    sys.stdout.flush()
    if not hasattr(sys.stdout, "buffer"):  # as in a notebook
        held = io.BytesIO()
        yield held
        sys.stdout.write(held.getvalue().decode(errors="replace"))
    elif isinstance(sys.stdout.buffer, io.FileIO):  # Under `python -u` a write may stop short.
        with open(sys.stdout.fileno(), "wb", closefd=False) as file:
            yield file
    else:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()


def _destination(name: str) -> AbstractContextManager[BinaryIO]:
    """The way to write to whatever has this name."""
    if not name or "\0" in name:
        raise OSError(errno.EINVAL, f"{name!r} is not the name of a file")
    path = _past_links(name)
    if descriptor := _descriptor(path):
        if descriptor["process"] not in (None, str(os.getpid())):
            return open(path, "ab")
        # To open it again by its name would empty the file, and lose the place in it.
        return open(int(os.path.basename(path)), "wb", closefd=False)
    if os.path.basename(path) in ("", ".", ".."):
        raise OSError(errno.EISDIR, "this is the name of a folder")
    try:
        status = os.stat(path)
    except FileNotFoundError:
        return replacing(path)
    if not stat.S_ISREG(status.st_mode):
        return open(path, "wb")
    if not status.st_mode & 0o222 or not os.access(path, os.W_OK):  # Root has access to all.
        raise OSError(errno.EACCES, "the file is read-only")
    return replacing(path, status) if _can_replace(path, status) else _overwriting(path)


def _descriptor(path: str) -> re.Match[str] | None:
    folder, name = os.path.split(path)
    return _DESCRIPTOR.fullmatch(f"{os.path.realpath(folder)}/{name}")


def _past_links(path: str) -> str:
    """Follows symbolic links, but not the one from a descriptor to its file."""
    for _ in range(_MAX_LINKS):
        if not os.path.islink(path) or _descriptor(path):
            return path
        path = os.path.join(os.path.dirname(path), os.readlink(path))
    raise OSError(errno.ELOOP, os.strerror(errno.ELOOP))


def _can_replace(path: str, status: os.stat_result) -> bool:
    """Whether a new file could stand for this one: under all its names, and with its owner."""
    folder = os.path.dirname(path) or "."
    ours = not hasattr(os, "geteuid") or os.geteuid() in (0, status.st_uid)
    return status.st_nlink == 1 and ours and os.access(folder, os.W_OK)


@contextmanager
def replacing(path: str, like: os.stat_result | None = None) -> Iterator[BinaryIO]:
    """A new file that takes the name `path` if the block ends well, whatever had that name.

    It gets the mode and the owner of `like`. Raises OSError.
    """
    folder = os.path.dirname(path) or "."
    partial = os.path.join(folder, f".cfgcount-{os.urandom(6).hex()}.partial")
    try:
        nameless = _nameless_file(folder)
        with nameless or open(partial, "xb") as file:
            if like and os.name == "posix":
                with suppress(OSError):
                    os.fchown(file.fileno(), like.st_uid, like.st_gid)
                with suppress(PermissionError):  # Some file systems have no modes.
                    os.fchmod(file.fileno(), stat.S_IMODE(like.st_mode))
            yield file
            if nameless:
                file.flush()
                # The folder is unused, but only with one does Python follow the link.
                os.link(f"{_OWN_DESCRIPTORS}/{file.fileno()}", partial, src_dir_fd=file.fileno())
        try:
            os.replace(partial, path)
        except OSError as error:
            if not like or error.errno != errno.EBUSY:
                raise
            # The file is mounted on its own, as into a container.
            with open(partial, "rb") as finished:
                _copy_over(finished, path)
    finally:
        with suppress(OSError):
            os.unlink(partial)


def _nameless_file(folder: str) -> BinaryIO | None:
    """On Linux, a file that not even a kill can leave behind."""
    if not hasattr(os, "O_TMPFILE") or not os.path.isdir(_OWN_DESCRIPTORS):
        return None
    try:
        return open(os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666), "wb")
    except OSError:
        return None


@contextmanager
def _overwriting(path: str) -> Iterator[BinaryIO]:
    """Holds the bytes until the block ends well, and then copies them into the file."""
    import tempfile

    folder = os.path.dirname(path) or "."
    with tempfile.TemporaryFile(dir=folder if os.access(folder, os.W_OK) else None) as held:
        yield held
        _copy_over(held, path)


def _copy_over(source: BinaryIO, path: str) -> None:
    size = source.seek(0, os.SEEK_END)
    with open(path, "r+b", buffering=0) as file:
        old_size = file.seek(0, os.SEEK_END)
        try:  # What lies past the old end goes first, so a full disk spoils no old byte.
            _copy(source, file, old_size, size)
        except BaseException:
            file.truncate(old_size)
            raise
        _copy(source, file, 0, min(size, old_size))
        file.truncate(size)


def _copy(source: BinaryIO, target: BinaryIO, begin: int, end: int) -> None:
    at = target.seek(begin)
    while at < end:
        source.seek(at)
        at += target.write(source.read(min(end - at, _COPIED_AT_ONCE)))
