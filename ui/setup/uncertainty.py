"""The bootstrap's settings."""

from ui.computation import Computation
from ui.document import Document
from ui.setup.section import Section
from ui.widgets import text_label


class UncertaintySection(Section):
    def __init__(self, document: Document, computation: Computation) -> None:
        super().__init__("Uncertainty", document, computation)
        self.add(text_label("Bands come from resampling people and refitting every model.", "muted"))
        self.replicates = self.add_field("Replicates", "bootstrap.replicates", is_number=True)
        self.level = self.add_choice("Confidence", lambda level: document.edit("confidence", "bootstrap", level=level))
        self.add_field("Seed", "bootstrap.seed", is_number=True)
        self.add_message("bootstrap")

    def refresh(self) -> None:
        super().refresh()
        current = self.analysis.bootstrap.level
        self.level.offer([(f"{level * 100:g}%", level) for level in sorted({0.9, 0.95, 0.99, current})], current)
