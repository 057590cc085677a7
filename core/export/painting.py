"""One figure in every format that its settings ask for."""

from dataclasses import dataclass

from core.figures.figure_files import FigureFile, render
from core.figures.figure_specs import FigureSpec
from core.report.contents import MOST_DOTS, draw_png


@dataclass(frozen=True)
class Painting:
    files: dict[str, FigureFile]  # by format
    for_the_report: FigureFile


def paint(spec: FigureSpec) -> Painting:
    files = {str(kind): render(spec, kind) for kind in spec.settings.formats}
    return Painting(files, files["png"] if "png" in files and spec.settings.dpi <= MOST_DOTS else draw_png("", spec))
