"""Everything that the Risks tab shows, made in one piece off the main thread."""

from dataclasses import dataclass, replace

from PySide6.QtCore import QRectF
from PySide6.QtGui import QImage

from core.common import Floats, Notice, Progress, note
from core.figures.effect_forests import estimators_forest
from core.figures.forest import draw_forest
from core.figures.layout import MM_PER_INCH, draw_on_screen, with_colours
from core.figures.panels import Panel
from core.figures.raster import rasterize
from core.figures.style import Theme
from core.report.questions import caution
from core.report.sentence import read_aloud
from core.results.names import Names
from core.results.notices import main_notices
from core.results.results import Results
from core.results.view import View
from core.spec.estimands import Estimand
from core.spec.figure_settings import FigureSettings
from core.tables.effects import effects_table
from core.tables.result_table import ResultTable

_PIXELS_PER_INCH = 100


@dataclass(frozen=True)
class Request:
    results: Results
    view: View
    theme: Theme
    size: tuple[int, int]
    pixel_ratio: float


@dataclass(frozen=True, eq=False)
class Plot:
    panel: Panel
    box: QRectF  # in shares of the image, from its top left
    time_range: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Picture:
    request: Request
    image: QImage
    plots: list[Plot]
    times: Floats
    names: Names
    sentence: str
    table: ResultTable[str]
    notices: list[Notice]


def make_picture(request: Request, progress: Progress) -> Picture:
    results, view, (width, height) = request.results, request.view, request.size
    if not results.kind.has_follow_up:
        settings = FigureSettings(width=min(max(width * MM_PER_INCH / _PIXELS_PER_INCH, 50), 600), font_size=10)
        forest = replace(estimators_forest(results, view), caption="")
        drawing = draw_forest(forest, settings, with_colours(request.theme, results))
    else:
        drawing = draw_on_screen(results, view, request.theme, (width / _PIXELS_PER_INCH, height / _PIXELS_PER_INCH))
    progress(0.5)
    pixels = rasterize(drawing.figure, _PIXELS_PER_INCH * request.pixel_ratio)
    rows, columns, _ = pixels.shape
    image = QImage(pixels.data, columns, rows, QImage.Format.Format_RGBA8888).convertToFormat(
        QImage.Format.Format_RGB32
    )
    image.setDevicePixelRatio(request.pixel_ratio)
    progress(0.9)
    plots = []
    for panel, axes in drawing.panels:
        box = axes.get_position()
        plots.append(Plot(panel, QRectF(box.x0, 1 - box.y1, box.width, box.height), axes.get_xlim()))
    names = results.names
    notices = main_notices(results)
    if view.question is Estimand.DIRECT:
        notices.append(note("elimination", caution(view.question, names)))
    texts = read_aloud(results, view), effects_table(results, view), notices
    return Picture(request, image, plots, results.findings.grid.times, names, *texts)
