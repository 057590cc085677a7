"""The Hazard ratios tab: the ratios by period, counterfactual hazards, the crude description and two more estimands."""

from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QCheckBox

from core.common import InputError, Notice
from core.estimators.catalogue import ESTIMATORS
from core.hazard_ratios.periods import stated_cuts
from core.report.blocks import Block, Paragraph
from core.report.sections import COUNTERFACTUAL, CRUDE, MORE, RATIOS, SECTIONS
from core.results.live import analyse
from core.results.names import OTHER_FIGURES, sentence_case
from core.results.results import Results
from core.spec.estimands import Estimand
from ui.computation import Computation
from ui.document import Document
from ui.results.section_tabs import SectionTab
from ui.setup.section import as_typed, parse_numbers
from ui.widgets import Choice, Field, Message, framed, row, text_label
from ui.worker import Worker

_PAGES = {"By period": RATIOS, "Counterfactual": COUNTERFACTUAL, "Crude": CRUDE, "More estimands": MORE}
_EMPTY = {
    COUNTERFACTUAL: "These come from adjusted risks. Add the g-formula or weighting to the methods.",
    CRUDE: "Strategies have no arms to describe. The natural course shows what happened, under Risks.",
    MORE: "Both are about those who escape the competing event, and each has a catch. Tick one above to see it.",
}
_TOO_OLD = "This copy was saved without them, and has no data to compute them from. Choose File → Replace the Data."


class HazardsTab(SectionTab):
    def __init__(self, document: Document, computation: Computation) -> None:
        super().__init__("Hazard ratios and the crude description", _PAGES, document, computation)
        self._bare: Results | None = None  # the crude description, while the models cannot be fitted
        self._bare_request: object = None
        self._describer = Worker(self)
        self.problem = Message()
        self.periods, self.method = Field("Cut points of the periods"), Choice("Method", "Method")
        self.periods.setToolTip("The times between periods, such as: 2, 5")
        self.periods.setMaximumWidth(220)
        self.periods.entered.connect(self._enter_periods)
        self.method.setMinimumContentsLength(12)
        self.method.chosen.connect(lambda name: document.edit("method", "figure", estimator=name))
        self.overlay = QCheckBox("Overlay 1 − Kaplan–Meier, which overstates the risk")
        self.overlay.clicked.connect(lambda wanted: document.edit("overlay", "figure", kaplan_meier=wanted))
        self.also = {name: QCheckBox(OTHER_FIGURES[name]) for name in ("conditional", "survivor")}
        for name, box in self.also.items():
            box.clicked.connect(lambda wanted, name=name: self._ask_for(name, wanted))
        self.wanted = QCheckBox("Compute hazard ratios, rates and the crude description")
        self.wanted.clicked.connect(lambda wanted: document.edit("hazard ratios", "hazard_ratios", compute=wanted))
        self._controls = {
            framed(row(self.wanted, None)): (RATIOS, COUNTERFACTUAL, CRUDE),
            framed(row(text_label("Periods cut at", "muted", wrap=False), self.periods, None, self.method)): (
                RATIOS,
                COUNTERFACTUAL,
            ),
            framed(row(self.overlay, None)): (CRUDE,),
            framed(row(*self.also.values(), None)): (MORE,),
        }
        for control in (*self._controls, self.problem):
            self.add_control(control)
        document.changed.connect(self.problem.hide)

    def write(self, title: str, results: Results) -> list[Block]:
        if not results.kind.has_follow_up:
            return [Paragraph("An outcome at a fixed time has no hazards.")]
        if title != MORE and not results.hazard_ratios:
            return [Paragraph("These are switched off, here and in the report.")]
        return SECTIONS[title](results) or [Paragraph(_EMPTY[title])]

    def notices_of(self, results: Results) -> list[Notice]:
        return results.hazard_ratios.notices if results.hazard_ratios and self.pages.value == RATIOS else []

    def is_ready(self, results: Results) -> bool:
        return not results.lacks_hazard_ratios

    def refresh(self) -> None:
        if self.isVisible():
            self._show_controls(self._computation.results)
        super().refresh()

    def show_nothing(self) -> None:
        problems = self._computation.problems
        if problems and self.pages.value == CRUDE and (bare := self._without_models()):
            text = f"This leaves the covariates and models aside, until that is mended: {problems[0].problem}"
            self.state.say(text, "warning")
            self._display(bare)
            return
        super().show_nothing()
        if self._computation.results and not self._document.project.has_data:
            self.state.say(_TOO_OLD, "warning")

    def _show_controls(self, results: Results | None) -> None:
        analysis, hazard_ratios = self._document.analysis, results and results.hazard_ratios
        for controls, pages in self._controls.items():
            controls.setVisible(self.pages.value in pages and analysis.kind.has_follow_up)
        self.wanted.setChecked(analysis.hazard_ratios.compute)
        self.periods.setEnabled(self._document.project.has_data)
        self.periods.display(as_typed(analysis.hazard_ratios.periods))
        cuts = f": {as_typed(tuple(hazard_ratios.cuts[1:-1])) or 'none'}" if hazard_ratios else ""
        self.periods.setPlaceholderText("automatic" + (cuts if not analysis.hazard_ratios.periods else ""))
        self.overlay.setChecked(analysis.figure.kaplan_meier)
        for name, box in self.also.items():
            box.setChecked(name in analysis.estimate.also)
        if results:
            adjusted = (each for each in results.estimators_of(Estimand.TOTAL) if each.is_adjusted)
            methods = [(sentence_case(each.title), each.name) for each in adjusted]
            leading = results.leading_adjusted
            self.method.offer(methods, leading.name if leading else "")

    def _without_models(self) -> Results | None:
        table, content = self._document.project.table, self._document.analysis.model_dump()
        content |= {
            "models": {},
            "hazard_ratios": {},
            "treatment": content["treatment"] | {"instrument": ""},
            "time_varying": {},
            "components": {},
            "estimate": {"estimators": [name for name, estimator in ESTIMATORS.items() if not estimator.is_adjusted]},
        }
        analysis = self._document.analysis.of(content).changed("bootstrap", replicates=0, method=None)
        if (table, analysis) != self._bare_request and table.columns:
            self._bare, self._bare_request = None, (table, analysis)
            self._describer.start(lambda progress: [analyse(table, analysis, None, progress)], self._receive_bare)
        return self._bare if table.columns else None

    def _receive_bare(self, results: Results) -> None:
        self._bare = results
        self.refresh()

    def _enter_periods(self, text: str) -> None:
        try:
            analysis = self._document.analysis.changed("hazard_ratios", periods=sorted(set(parse_numbers(text, ""))))
            if results := self._computation.results:
                stated_cuts(analysis.hazard_ratios.periods, results.findings.grid)
        except InputError as problem:
            self.problem.say(f"{problem.problem} The former periods were kept.", "error")
            self.refresh()
        else:
            self.problem.say("")
            self._document.revise("periods", analysis)

    def _ask_for(self, name: str, wanted: bool) -> None:
        others = [other for other in self._document.analysis.estimate.also if other != name]
        self._document.edit("estimands", "estimate", also=others + ([name] if wanted else []))

    def showEvent(self, event: QShowEvent) -> None:
        self._computation.hurry_hazard_ratios(True)
        super().showEvent(event)

    def hideEvent(self, event: QHideEvent) -> None:
        self._computation.hurry_hazard_ratios(False)
