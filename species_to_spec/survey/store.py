"""The folder of a survey. Each result goes into SQLite as it comes, so any stop can be resumed."""

from __future__ import annotations

import json
import platform
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from importlib.metadata import version
from pathlib import Path

from cfgcount import Error, open_output
from species_to_spec.survey.measures import Row
from species_to_spec.survey.plan import Plan
from species_to_spec.survey.units import Label, Unit

FORMAT = 1
_OURS = ("results.tsv", "trees.tsv", "failures.tsv", "report.html", "figures", "progress.sqlite")
_SCHEMA = """
PRAGMA locking_mode = EXCLUSIVE;
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
CREATE TABLE IF NOT EXISTS results (
    job BLOB PRIMARY KEY, outcome TEXT NOT NULL, failed INTEGER NOT NULL
);
DELETE FROM results WHERE failed;  -- to be tried again
CREATE TEMP TABLE units (label TEXT NOT NULL, newick TEXT NOT NULL, job BLOB, failure TEXT);
"""


def versions() -> dict[str, str]:
    """Of the software that the results rest on."""
    packages = {name: version(name) for name in ("cfgcount", "gmpy2")}
    return {"python": platform.python_version()} | packages


class Store:
    """The outcome of each job that is done, and the units of this run."""

    def __init__(self, folder: Path, database: sqlite3.Connection) -> None:
        self.folder, self._database = folder, database

    def list_unit(self, unit: Unit, key: bytes | None) -> None:
        """Gives the unit the next place in the table. One with no job has no key."""
        failure = json.dumps(unit.job) if key is None else None
        self._database.execute(
            "INSERT INTO units VALUES (?, ?, ?, ?)",
            (json.dumps(unit.label), unit.newick, key, failure),
        )

    def has(self, key: bytes) -> bool:
        """Whether the job with this key is done."""
        return (
            self._database.execute("SELECT 1 FROM results WHERE job = ?", (key,)).fetchone()
            is not None
        )

    def save(self, results: Iterable[tuple[bytes, list[Row] | str]]) -> None:
        """Stores the rows of each job, or why it failed, in one transaction."""
        rows = [(key, json.dumps(outcome), isinstance(outcome, str)) for key, outcome in results]
        with self._database:
            self._database.executemany("INSERT OR REPLACE INTO results VALUES (?, ?, ?)", rows)

    def outcomes(self) -> Iterator[tuple[Label, str, list[Row] | str]]:
        """Each unit in the plan's order, with its tree, and its rows or why it failed."""
        query = """SELECT label, newick, coalesce(failure, outcome)
                   FROM units LEFT JOIN results USING (job) ORDER BY units.rowid"""
        for label, newick, outcome in self._database.execute(query):
            yield Label(*json.loads(label)), newick, json.loads(outcome)


@contextmanager
def opened(folder: Path, plan: Plan) -> Iterator[Store]:
    """The store in this folder. Raises an Error if it is another plan's, or is in use."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _claim(folder, plan)
        with closing(sqlite3.connect(folder / "progress.sqlite", timeout=1)) as database:
            database.executescript(_SCHEMA)
            yield Store(folder, database)
    except sqlite3.Error as error:
        if "locked" in str(error):
            raise Error("another survey is running in this folder", file=str(folder)) from None
        raise Error(
            f"{error}; if it is damaged, delete it to begin again",
            file=str(folder / "progress.sqlite"),
        ) from None
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise Error(
            f"cannot be the folder of a survey: {error.strerror}", file=str(folder)
        ) from None


def _claim(folder: Path, plan: Plan) -> None:
    record, copy = folder / "survey.json", folder / "plan.yaml"
    if record.exists():
        try:
            known = json.loads(record.read_bytes())
            same = (known["format"], known["plan"]) == (FORMAT, plan.fingerprint())
        except (ValueError, KeyError, TypeError):
            same = False
        if not same:
            raise Error(
                "this folder was made by another plan, or from other trees; choose a new one",
                file=str(folder),
            )
    else:
        in_the_way = [name for name in _OURS if (folder / name).exists()]
        in_the_way += ["plan.yaml"] * (copy.exists() and copy.read_bytes() != plan.text.encode())
        if in_the_way:
            raise Error(
                f"this folder has a {in_the_way[0]} that no survey made; choose a new one",
                file=str(folder),
            )
    with open_output(record) as out:
        out.write(
            json.dumps(
                {"format": FORMAT, "plan": plan.fingerprint(), "versions": versions()}, indent=1
            ).encode()
        )
    with open_output(copy) as out:
        out.write(plan.text.encode())
