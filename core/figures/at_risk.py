"""The numbers at risk beneath a panel, each centred on its tick."""

import math
from collections.abc import Callable, Sequence

from core.cohort.histories import Status
from core.diagnostics.findings import Findings
from core.figures.canvas import LINE, MARGIN, SIZE, Canvas
from core.figures.style import shorten, text_width, wrap

_SIZE = SIZE - 1


class AtRiskTable:
    def __init__(
        self, findings: Findings, names: Sequence[str], with_events: bool, page_width: float, may_cut: bool
    ) -> None:
        """Names too long to stand beside their rows are cut on screen, and otherwise get lines of their own."""
        self._at_risk, self._with_events, self._names = findings.at_risk, with_events, names
        self._totals = findings.exits_so_far
        longest = max(text_width(name, _SIZE) for name in names)
        self._is_stacked = longest > page_width / 8 and not may_cut
        self.name_width = 0 if self._is_stacked else min(longest, page_width / 6)
        self._headings = [wrap(name, page_width - 2 * MARGIN, _SIZE) if self._is_stacked else [] for name in names]
        self.height = LINE * (1 + len(names) + sum(map(len, self._headings)))

    def cell_width(self, counted: Sequence[Status]) -> float:
        widest = self._cell(self._at_risk.max(), self._totals.max(axis=(0, 1)), counted)
        return text_width(widest, _SIZE) + 0.06

    def draw(
        self,
        canvas: Canvas,
        counted: Sequence[Status],
        ticks: Sequence[int],
        x_of: Callable[[int], float],
        corner: tuple[float, float],
        named: bool,
    ) -> None:
        left, top = corner
        kinds = ", ".join("events" if status is Status.EVENT else "competing events" for status in counted)
        heading = f"At risk ({kinds} so far)" if self._with_events else "At risk"
        canvas.text(MARGIN if named else left - 0.25, top, heading, _SIZE, colour=canvas.theme.muted)
        # Where the ticks are too close for a column each, every second or third has one.
        spacing = x_of(ticks[1]) - x_of(ticks[0]) if len(ticks) > 1 else math.inf
        shown = ticks[:: max(math.ceil(self.cell_width(counted) / spacing - 0.1), 1)]
        for arm, name in enumerate(self._names):
            colour = canvas.theme.colour(arm)
            for line in self._headings[arm]:
                top += LINE
                if named:
                    canvas.text(MARGIN, top, line, _SIZE, colour=colour)
            top += LINE
            if named and not self._is_stacked:
                canvas.text(MARGIN, top, shorten(name, self.name_width, _SIZE), _SIZE, colour=colour)
            for position in shown:
                text = self._cell(self._at_risk[arm, position], self._totals[arm, position], counted)
                canvas.text(x_of(position), top, text, _SIZE, colour=colour, align="center")

    def _cell(self, at_risk: int, totals: Sequence[int], counted: Sequence[Status]) -> str:
        return f"{at_risk} ({', '.join(str(totals[each]) for each in counted)})" if self._with_events else f"{at_risk}"
