"""The survey's page: one HTML file that needs no other."""

from __future__ import annotations

import base64
from collections.abc import Iterator, Sequence
from html import escape
from importlib.util import find_spec
from pathlib import Path

from cfgcount import open_output
from species_to_spec.survey.plan import Plan
from species_to_spec.survey.store import versions
from species_to_spec.survey.summary import Summary

NO_FIGURES = 'the figures need matplotlib: pip install ".[plot]", then run the same command again'
_PRINT_DPI, _SCREEN_DPI = 300, 150
_KINDS = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}  # without their dates
_STYLE = """
body { font: 16px/1.5 sans-serif; max-width: 72em; margin: 2em auto; padding: 0 1em; color: #222 }
img { max-width: 100% }
figure { margin: 2em 0 }
pre { background: #f3f5f7; padding: 1em; overflow: auto }
table { border-collapse: collapse; font-size: 13px }
td, th { border-top: 1px solid #ccd; padding: 2px 8px; text-align: left }
"""


def can_draw() -> bool:
    """Whether matplotlib is installed."""
    return find_spec("matplotlib") is not None


def _row(cells: Sequence[object], tag: str = "td") -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(str(cell))}</{tag}>' for cell in cells)}</tr>"


def _extremes(summary: Summary) -> Iterator[str]:
    title = "The extremes of growth, and where the root's singularity dominates"
    yield f"<details><summary>{title}</summary><table>"
    columns = ["model", "k", "trees", "least", "at", "greatest", "at"]
    yield _row([*columns, "root dominates", "for example"], "th")
    for (model, k), found in sorted(summary.extremes.items()):
        cells = [model, k, found.trees, *found.least, *found.greatest]
        yield _row([*cells, found.root_dominant, "; ".join(found.root_shapes)])
    yield "</table></details>"


def _figures(summary: Summary, folder: Path) -> list[str]:
    """Writes the files of each figure, and returns its HTML."""
    from matplotlib import rc_context

    from species_to_spec.survey.figures import STYLE, figures

    folder.mkdir(exist_ok=True)
    found = []
    with rc_context(STYLE):
        for name, caption, figure in figures(summary):
            stem = f"{summary.study.name}-{name}"
            for kind, undated in _KINDS.items():
                with open_output(folder / f"{stem}.{kind}") as out:
                    figure.savefig(out, format=kind, dpi=_PRINT_DPI, metadata=undated)
                figure.set_layout_engine("none")  # Once is enough, and it is half of the time.
            picture = base64.b64encode((folder / f"{stem}.png").read_bytes()).decode()
            width = round(figure.get_figwidth() * _SCREEN_DPI)
            source = f"data:image/png;base64,{picture}"
            image = f'<img alt="{escape(caption)}" width="{width}" src="{source}">'
            found.append(f"<figure>{image}<figcaption>{escape(caption)}</figcaption></figure>")
    return found


def write_report(
    folder: Path, plan: Plan, summaries: dict[str, Summary], failed: int, failures: list[str]
) -> None:
    """Writes report.html and the figures. `failures` are the first few of those that `failed`."""
    title = escape(plan.title)
    page = [
        f'<!DOCTYPE html>\n<html lang="en"><meta charset="utf-8"><title>{title}</title>',
        f"<style>{_STYLE}</style>",
    ]
    page.append(
        f"<h1>{title}</h1><p>Every number is in results.tsv, and every tree in trees.tsv.</p>"
    )
    if failed:
        first = escape("\n".join(failures))
        page.append(f"<p>{failed:,} jobs failed; failures.tsv lists them.</p><pre>{first}</pre>")
    for name, summary in summaries.items():
        page.append(f"<h2>{escape(name)}</h2>")
        page += (
            _figures(summary, folder / "figures")
            if can_draw()
            else [f"<p>No figures: {escape(NO_FIGURES)}.</p>"]
        )
        page += _extremes(summary) if summary.extremes else []
    made_by = ", ".join(f"{name} {number}" for name, number in versions().items())
    page.append(f"<h2>The plan</h2><pre>{escape(plan.text)}</pre>")
    page.append(f"<p>Made with {escape(made_by)}.</p></html>\n")
    with open_output(folder / "report.html") as out:
        out.write("\n".join(page).encode())
