"""Plots and reports, which a notebook shows inline."""

import dataclasses
import html
import os
import tempfile
from pathlib import Path

from ._call import Source, call


@dataclasses.dataclass(frozen=True)
class Picture:
    svg: str = dataclasses.field(repr=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        if Path(path).suffix.lower() != ".svg":
            raise ValueError("a picture is saved as .svg")
        Path(path).write_text(self.svg, encoding="utf-8")

    def _repr_svg_(self) -> str:
        return self.svg


@dataclasses.dataclass(frozen=True)
class Report:
    html: str = dataclasses.field(repr=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        Path(path).write_text(self.html, encoding="utf-8")

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles out of the notebook.
        return f'<iframe srcdoc="{html.escape(self.html)}" style="width: 100%; height: 80vh; border: 0"></iframe>'


def plot(source: Source, kind: str = "value", **flags: object) -> Picture:
    """Draws one of the kinds that `tripline plot --help` lists."""
    if not isinstance(kind, str):
        raise TypeError("plot takes the source first, and then the kind")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plot.svg")
        call(["plot", kind], source, {**flags, "output": path})
        return Picture(path.read_text(encoding="utf-8"))


def report(source: Source, **flags: object) -> Report:
    """Returns the validation report on a contract or a book, as one HTML page."""
    return Report(call(["report", "--output=-"], source, flags).decode())
