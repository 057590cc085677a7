"""The More methods tab: every method side by side, a page for each familiar one that is in use, and bias analysis."""

from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtGui import QHideEvent, QShowEvent

from core.common import InputError
from core.report.blocks import Block, Paragraph
from core.report.sections import BIAS, EVERY_METHOD, FAMILIAR
from core.results.results import Results
from core.spec.familiar import score_use
from ui.computation import Computation
from ui.document import Document
from ui.results.section_tabs import SectionTab
from ui.setup.section import as_typed, parse_number, parse_numbers
from ui.widgets import Choice, Field, Message, button, column, framed, row, text_label

_ASKED = dict(zip(("Score", "Instrument", "Modifier", "Strata", "Attributable"), FAMILIAR, strict=False))
_FIELDS = {
    "confounder_prevalence": ("The confounder's prevalences", "such as: 0.2, 0.4"),
    "confounder_strength": ("The confounder's strength", "risk ratio: 2"),
    "sensitivity": ("Sensitivity", "such as: 0.9"),
    "specificity": ("Specificity", "such as: 0.95"),
}
_TWO_VALUES = "One share, or two: by arm for an outcome, and without and with the event for a treatment."
_EMPTY = {
    BIAS: "Describe an unmeasured confounder above, to see the effect corrected for it and where it tips.",
    EVERY_METHOD: "No chosen method gives a total effect.",
}


class FamiliarTab(SectionTab):
    methods_wanted = Signal()

    def __init__(self, document: Document, computation: Computation) -> None:
        super().__init__("More methods", {"Side by side": EVERY_METHOD, **_ASKED, "Bias": BIAS}, document, computation)
        self.fields, self.problem = {key: Field(*words) for key, words in _FIELDS.items()}, Message()
        for key, field in self.fields.items():
            field.entered.connect(partial(self._enter, key))
        prevalence, strength, *accuracies = self.fields.values()
        for field in accuracies:
            field.setToolTip(_TWO_VALUES)
        self.misclassified = Choice("Misclassified")
        self.misclassified.chosen.connect(self._misclassify)
        self.more = button("Add matching, an instrument, a stratified table…", self.methods_wanted.emit, "link")
        labelled = [
            part for own in accuracies for part in (text_label(own.accessibleName().lower(), "muted", wrap=False), own)
        ]
        self._misclassifying = framed(
            row(text_label("Misclassified", "muted", wrap=False), self.misclassified, *labelled)
        )
        confounder = row(
            text_label("A confounder's prevalence (reference, active)", "muted", wrap=False),
            prevalence,
            text_label("and strength", "muted", wrap=False),
            strength,
        )
        self._bias, self._more = (
            framed(column(confounder, self._misclassifying, self.problem)),
            framed(row(self.more, None)),
        )
        self.add_control(self._bias)
        self.add_control(self._more)
        document.changed.connect(self.problem.hide)

    def write(self, title: str, results: Results) -> list[Block]:
        return FAMILIAR[title](results) or [Paragraph(_EMPTY.get(title, "There is nothing to show."))]

    def refresh(self) -> None:
        if self.isVisible():
            self._show_controls()
        super().refresh()

    def _show_controls(self) -> None:
        analysis = self._document.analysis
        settings, bias = analysis.estimate, analysis.bias
        uses = score_use(analysis) != "weights", analysis.treatment.instrument, settings.modifier, settings.strata
        for title, is_used in zip(_ASKED.values(), (*uses, "attributable" in settings.also), strict=True):
            self.pages.buttons[title].setVisible(bool(is_used))
            if self.pages.value == title and not is_used:
                self.pages.buttons[EVERY_METHOD].setChecked(True)
        self._bias.setVisible(self.pages.value == BIAS)
        self._more.setVisible(self.pages.value == EVERY_METHOD)
        self._misclassifying.setVisible(bias.has_misclassification or not analysis.kind.has_follow_up)
        self.misclassified.offer(
            [("neither", ""), *((f"the {own}", own) for own in ("treatment", "outcome"))], bias.misclassified or ""
        )
        for key, field in self.fields.items():
            field.display(as_typed(getattr(bias, key)))
        is_mean = (results := self._computation.results) and not results.outcome_type.is_risk
        self.fields["confounder_strength"].setPlaceholderText(
            "what it adds to the mean" if is_mean else _FIELDS["confounder_strength"][1]
        )

    def _enter(self, key: str, text: str) -> None:
        try:
            value = (parse_number if key == "confounder_strength" else parse_numbers)(text, "")
            analysis = self._document.analysis.changed("bias", **{key: value})
        except InputError as problem:
            self.problem.say(f"{problem.problem} The former value was kept.", "error")
            self.refresh()
        else:
            self._document.revise("bias analysis", analysis)

    def _misclassify(self, which: str) -> None:
        cleared = {} if which else {"sensitivity": (), "specificity": ()}
        self._document.edit("misclassification", "bias", misclassified=which or None, **cleared)

    def showEvent(self, event: QShowEvent) -> None:
        self._computation.hurry_hazard_ratios(True)
        super().showEvent(event)

    def hideEvent(self, event: QHideEvent) -> None:
        self._computation.hurry_hazard_ratios(False)
