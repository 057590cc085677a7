"""The heading and caption around a figure that has no time axis."""

from core.figures.canvas import MARGIN, SIZE, Canvas
from core.figures.layout import MM_PER_INCH
from core.figures.style import Theme, wrap
from core.spec.figure_settings import FigureSettings

_HEADING_LINE, _CAPTION_LINE = 0.22, 0.16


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
