import contextlib
import errno
import io
import os
import stat

import pytest

import cfgcount
from cfgcount import Error, files, open_output, read_text


@pytest.fixture(autouse=True, params=["nameless", "named"])
def folder(request, tmp_path, monkeypatch):
    """A folder with the file `old`, on a system with nameless files and on one without."""
    if request.param == "named":
        monkeypatch.setattr(files, "_nameless_file", lambda folder: None)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old").write_text("old text")
    return tmp_path


def write(path, data=b"new"):
    with open_output(path) as out:
        out.write(data)


@pytest.mark.parametrize("link", [os.link, os.symlink])
@pytest.mark.parametrize("text", ["", "new", "a text that is longer"])
def test_a_file_keeps_its_links_and_its_mode(link, text):
    os.chmod("old", 0o640)
    link("old", "link")
    write("link", text.encode())
    assert os.path.samefile("old", "link")
    assert read_text("old") == text
    assert stat.S_IMODE(os.stat("old").st_mode) == 0o640
    assert sorted(os.listdir()) == ["link", "old"]


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_a_block_that_fails_changes_nothing(link):
    link("old", "link")
    for name in ("link", "new"):
        with pytest.raises(KeyboardInterrupt), open_output(name) as out:
            out.write(b"part" * 10**5)
            raise KeyboardInterrupt
    assert (sorted(os.listdir()), read_text("old")) == (["link", "old"], "old text")


def test_a_disk_that_fills_during_the_copy_spoils_no_linked_file(monkeypatch):
    def copy_one_byte(source, target, begin, end):
        copy(source, target, begin, begin + 1)
        raise OSError(errno.ENOSPC, "No space left on device")

    copy = files._copy
    monkeypatch.setattr(files, "_copy", copy_one_byte)
    os.link("old", "link")
    with pytest.raises(Error, match="No space"):
        write("link", b"a text that is longer")
    assert read_text("old") == "old text"


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("old", "read-only"),
        ("nodir/", "folder"),
        ("nodir/.", "folder"),
        ("old/", "folder"),
        ("nodir/../new", "No such file"),
        ("loop", "symbolic links"),
        ("", "not the name"),
        ("a\0b", "not the name"),
        ("/dev/fd/987", "Bad file descriptor"),
        (5, "takes the path of a file, not this int"),
    ],
)
def test_what_cannot_be_written_is_refused_and_left_alone(path, words):
    os.chmod("old", 0o444)
    os.symlink("loop", "loop")
    with pytest.raises(Error, match=words):
        write(path)
    assert (sorted(os.listdir()), read_text("old")) == (["loop", "old"], "old text")


def test_a_descriptor_is_written_where_it_stands():
    with open("log", "wb", buffering=0) as log:
        os.symlink(f"/dev/fd/{log.fileno()}", "link")
        log.write(b"head ")
        write(f"/dev/fd/{log.fileno()}", b"one ")
        write("link", b"two ")
        log.write(b"foot")
    assert read_text("log") == "head one two foot"


def test_the_cache_never_writes_through_a_link(cache_folder):
    cfgcount.compile("B = Z + B*B", cache=True)
    [entry] = cache_folder.iterdir()
    for link in (os.link, os.symlink):
        entry.unlink()
        link(os.path.abspath("old"), entry)
        cfgcount.compile("B = Z + B*B", cache=True)
        assert read_text("old") == "old text"
        assert not os.path.samefile("old", entry)


def test_streams_of_text_alone_will_do(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("é\r\n"))
    with contextlib.redirect_stdout(io.StringIO()) as out:
        write(None, read_text("-").encode())
    assert out.getvalue() == "é\n"


@pytest.mark.parametrize("path", [None, 0, ["old"]])
def test_read_text_says_what_it_takes(path):
    with pytest.raises(Error, match="takes the path of a file"):
        read_text(path)
