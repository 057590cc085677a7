"""The protocol of the target trial, with the user's own words for each of its items."""

from functools import partial

from core.report.blocks import Block, Paragraph
from core.report.protocol import ITEMS, filled_in, protocol_section
from core.results.results import Results
from ui.computation import Computation
from ui.document import Document
from ui.results.section_tabs import SectionTab
from ui.widgets import Choice, Field, column, framed, row, text_label

_SIDES = {"target": "In the target trial", "emulation": "In the emulation"}


class ProtocolPage(SectionTab):
    def __init__(self, document: Document, computation: Computation) -> None:
        super().__init__("Protocol", {"Protocol": "Protocol"}, document, computation)
        self.item, self._key = Choice("Item of the protocol"), next(iter(ITEMS))
        self.item.chosen.connect(self._choose)
        self.words = {side: Field(title, live=True) for side, title in _SIDES.items()}
        lines = [row(text_label("Your own words on", "muted", wrap=False), self.item, None)]
        for side, field in self.words.items():
            field.entered.connect(partial(self._enter, side))
            caption = text_label(_SIDES[side], "muted", wrap=False)
            caption.setMinimumWidth(17 * self.fontMetrics().horizontalAdvance("n"))
            lines.append(row(caption, field))
        self.item.setMinimumWidth(26 * self.fontMetrics().horizontalAdvance("n"))
        self.add_control(framed(column(*lines)))
        self._layout.setContentsMargins(0, 0, 0, 0)
        self.export.hide()

    def write(self, title: str, results: Results) -> list[Block]:
        return protocol_section(results) or [
            Paragraph("The treatment was randomized, so there is no trial to emulate.")
        ]

    def refresh(self) -> None:
        if not self.isVisible():
            return
        results = self._computation.results
        cells = filled_in(results)[self._key] if results else None
        self.item.offer([(title, key) for key, (title, _) in ITEMS.items()], self._key)
        for side, field in self.words.items():
            field.display(getattr(getattr(self._document.analysis.protocol, side), self._key))
            field.setPlaceholderText(getattr(cells, f"lacks_{side}", "") or "optional")
        super().refresh()

    def _choose(self, key: str) -> None:
        for field in self.words.values():
            field.enter()
        self._key = key
        self.refresh()

    def _enter(self, side: str, text: str) -> None:
        words = getattr(self._document.analysis.protocol, side).model_dump() | {self._key: text}
        self._document.edit("protocol", "protocol", **{side: words})
