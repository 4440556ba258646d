"""One wheel must serve every Python that it claims, and every Python must get some wheel."""

import re
import runpy
import sys
import sysconfig
import types
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
# From 3.12 these return an immortal object and take no reference, whatever Py_LIMITED_API says.
# On 3.11 the object is mortal, and dies after some thousands of calls.
TAKES_NO_REFERENCE = re.compile(
    r"\bPy_RETURN_(NONE|TRUE|FALSE|NOTIMPLEMENTED|RICHCOMPARE)\b"
    r"|\breturn\s+Py_(None|True|False|NotImplemented|Ellipsis)\b"
)
# The headers of 3.13 ignore PY_SSIZE_T_CLEAN, and then 3.11 and 3.12 refuse formats such as "y#".
FORMAT_WITH_LENGTH = re.compile(r'"[\w&!*|$#(){}\[\], :]*[syzuUt]#[\w&!*|$#(){}\[\], :]*"')


@pytest.mark.parametrize(
    ("pattern", "example"),
    [
        (TAKES_NO_REFERENCE, "Py_RETURN_NONE;"),
        (FORMAT_WITH_LENGTH, 'Py_BuildValue("y#i", a, n, 0)'),
    ],
    ids=["immortal objects", "formats with a length"],
)
def test_no_c_file_means_something_else_under_newer_headers(pattern, example):
    assert pattern.search(example)
    sources = [
        path
        for package in ("cfgcount", "species_to_spec")
        for path in (ROOT / package).rglob("*.[ch]")
    ]
    assert sources
    assert [path for path in sources if pattern.search(path.read_text("utf-8"))] == []


@pytest.mark.parametrize("free_threaded", [False, True])
def test_the_limited_api_is_asked_for_only_where_there_is_one(monkeypatch, free_threaded):
    asked = {}
    setuptools = types.SimpleNamespace(setup=asked.update, Extension=lambda name, **rest: rest)
    monkeypatch.setitem(sys.modules, "setuptools", setuptools)
    monkeypatch.setattr(sysconfig, "get_config_var", {"Py_GIL_DISABLED": int(free_threaded)}.get)
    monkeypatch.chdir(ROOT)
    runpy.run_path("setup.py")
    assert ("bdist_wheel" in asked["options"]) != free_threaded
    for extension in asked["ext_modules"]:
        assert extension["sources"]
        assert extension["py_limited_api"] != free_threaded
        assert ("Py_LIMITED_API" in dict(extension["define_macros"])) != free_threaded
