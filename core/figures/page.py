"""The heading, the caption and the small plots of a figure that has no time axis."""

from typing import TYPE_CHECKING

from core.figures.canvas import LINE, MARGIN, SIZE, Canvas
from core.figures.layout import MM_PER_INCH
from core.figures.style import Theme, shorten, wrap
from core.spec.figure_settings import FigureSettings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HEADING_LINE, _CAPTION_LINE = 0.22, 0.16
_Y_AXIS, _FOOT, _NARROW = 0.6, 0.55, 4.8


class Page:
    def __init__(self, heading: str, caption: str, settings: FigureSettings) -> None:
        self.scale = settings.font_size / SIZE
        self.room = settings.width / MM_PER_INCH / self.scale - 2 * MARGIN
        self._heading = wrap(heading, self.room, SIZE + 2, bold=True, most=6)
        self._caption = wrap(caption, self.room, SIZE - 1, most=20)
        self.top = MARGIN + _HEADING_LINE * len(self._heading) + 0.06

    def canvas(self, bottom: float, theme: Theme) -> Canvas:
        """With room for the figure down to `bottom`."""
        canvas = Canvas(self.room + 2 * MARGIN, bottom + _CAPTION_LINE * len(self._caption) + MARGIN, self.scale, theme)
        for index, text in enumerate(self._heading):
            canvas.text(MARGIN, MARGIN + _HEADING_LINE * index, text, SIZE + 2, bold=True)
        for index, text in enumerate(self._caption):
            canvas.text(MARGIN, bottom + _CAPTION_LINE * index, text, SIZE - 1, colour=theme.muted)
        return canvas


class Tiles:
    """Plots of one size, two to a row if there is room."""

    height = 1.8

    def __init__(self, page: Page, count: int, theme: Theme) -> None:
        self._page, self._columns, self.scale = page, 1 if page.room < _NARROW else 2, page.scale
        self.width, self._step = page.room / self._columns - _Y_AXIS - 0.1, LINE + 0.05 + self.height + _FOOT
        self.canvas = page.canvas(page.top + self._step * -(-count // self._columns), theme)

    def begin(self, place: int, title: str, across: str, upwards: str) -> "tuple[Axes, float, float]":
        """Writes a plot's titles, and gives its axes with their left and top."""
        line, column = divmod(place, self._columns)
        left, top = MARGIN + _Y_AXIS + column * self._page.room / self._columns, self._page.top + line * self._step
        self.canvas.text(left - _Y_AXIS, top, shorten(title, self.width, SIZE + 0.5), SIZE + 0.5, bold=True)
        top += LINE + 0.05
        self.canvas.upright_text(left - _Y_AXIS + 0.15, top + self.height / 2, shorten(upwards, self.height, SIZE))
        middle, foot = left + self.width / 2, top + self.height + 0.25
        self.canvas.text(middle, foot, shorten(across, self.width, SIZE), SIZE, align="center")
        return self.canvas.axes(left, top, self.width, self.height), left, top
