"""A self-contained HTML report: a verdict, then sections of text, tables and figures."""

import base64
import io
from dataclasses import dataclass, field
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from distinv import __version__, storage
from distinv.results.tables import Table


@dataclass(frozen=True)
class Section:
    title: str
    text: list[str] = field(default_factory=list)
    table: Table | None = None
    figures: dict[str, Figure] = field(default_factory=dict)  # by file name, without its ending


def write_page(
    folder: Path, title: str, verdict: list[str], warnings: list[str], sections: list[Section]
) -> None:
    """Write `report.html`, and its figures under `figures/` as well."""
    images = {}
    for section in sections:
        for name, figure in section.figures.items():
            png = io.BytesIO()
            figure.savefig(png, format="png", pil_kwargs={"compress_level": 3})
            storage.write_bytes(folder / "figures" / f"{name}.png", png.getbuffer())
            images[name] = base64.b64encode(png.getvalue()).decode()
    templates = jinja2.Environment(loader=jinja2.PackageLoader(__package__), autoescape=True)
    html = templates.get_template("page.html").render(
        title=title,
        verdict=verdict,
        warnings=warnings,
        sections=sections,
        images=images,
        version=__version__,
    )
    storage.write_bytes(folder / "report.html", html.encode())
