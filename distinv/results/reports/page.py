"""A self-contained HTML report: a verdict, then sections of text, tables and figures."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

from distinv import __version__
from distinv.files import storage
from distinv.files.printed_table import PrintedTable
from distinv.results.reports.forking import run_tasks
from distinv.results.stored import journal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Drawings = dict[str, Callable[[], "Figure"]]  # by file name, without its ending


@dataclass(frozen=True)
class Chapter:
    title: str
    text: list[str] = field(default_factory=list)
    table: PrintedTable | None = None
    figures: Drawings = field(default_factory=dict)
    interactive: dict[str, Any] | None = None  # what section.js draws
    links: dict[str, str] = field(default_factory=dict)  # addresses, by the table's first cells
    correlation: dict[str, Any] | None = None  # what correlation.js draws, after a section


def write_page(
    folder: Path,
    title: str,
    verdict: list[str],
    warnings: list[str],
    sections: list[Chapter],
    meanwhile: Sequence[Callable[[], None]] = (),
    fork: bool = True,
) -> None:
    """Write `report.html`, and its figures under `figures/`. `meanwhile` writes other files."""
    drawings = {name: draw for section in sections for name, draw in section.figures.items()}
    paths = {name: folder / "figures" / f"{name}.png" for name in drawings}
    saves = [partial(_save, drawings[name], paths[name]) for name in drawings]
    run_tasks([*meanwhile, *reversed(saves)], fork)  # the slowest figures come late
    images = {name: base64.b64encode(path.read_bytes()).decode() for name, path in paths.items()}
    html = rendered(
        "page.html",
        title=title,
        verdict=verdict,
        warnings=warnings,
        sections=sections,
        images=images,
        has_parent=(folder.parent / journal.FILE).exists(),
    )
    storage.write_bytes(folder / "report.html", html)


def rendered(template: str, **content: Any) -> bytes:
    import jinja2

    def plotly() -> str:
        return (files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8")

    templates = jinja2.Environment(loader=jinja2.PackageLoader(__package__), autoescape=True)
    return (
        templates.get_template(template)
        .render(plotly=plotly, version=__version__, **content)
        .encode()
    )


def _save(draw: Callable[[], Figure], path: Path) -> None:
    png = io.BytesIO()
    draw().savefig(png, format="png", pil_kwargs={"compress_level": 3})
    storage.write_bytes(path, png.getbuffer())
