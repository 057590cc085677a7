"""The Data and Person-time tabs. Each is filled only while it is in view."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QCheckBox, QFrame, QMenu, QPushButton

from core.common import Table, counted, listed
from core.reading.description import describe_source
from core.results.names import sentence_case
from core.results.results import Results
from core.tables.browsing import PersonTimeCells, TableCells
from ui.computation import Computation
from ui.results.cells_view import CellsView
from ui.widgets import button, clear, column, framed, row, text_label

_EXPORTS = {
    "counting-process": "&Counting-Process Rows (start, stop, status)…",
    "person-time": "&Person-Time Rows (C, D, Y)…",
    "wide": "&Wide Table (C.1, D.1, Y.1, C.2, …)…",
}


class _CellsTab(QFrame):
    def __init__(self, name: str, computation: Computation) -> None:
        super().__init__()
        self.computation, self.cells = computation, CellsView(name)
        self._source: object = ()
        self.setProperty("role", "page")
        computation.changed.connect(self.refresh)

    def refresh(self) -> None:
        if self.isVisible() and self.source() != self._source:
            self._source = self.source()
            self.fill()

    def source(self) -> object:
        """Whatever the content depends on."""
        raise NotImplementedError

    def fill(self) -> None:
        raise NotImplementedError

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()


class DataTab(_CellsTab):
    import_settings_wanted = Signal()

    def __init__(self, computation: Computation) -> None:
        super().__init__("Data", computation)
        self.flow = row()
        self._table: Table | None = None
        self.only_analysed = QCheckBox("Show only the analysed cohort")
        self.only_analysed.clicked.connect(self.refresh)
        self.reading = text_label(role="muted")
        self.reading.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.import_settings = button("Import settings…", self.import_settings_wanted.emit)
        bar = row(self.only_analysed, self.reading, self.import_settings)
        bar.setStretch(1, 1)
        layout = column(self.flow, bar, self.cells, margin=10, spacing=8)
        layout.setStretch(2, 1)
        self.setLayout(layout)

    def source(self) -> object:
        computation = self.computation
        return computation.overview, computation.results, computation.discretized, self.only_analysed.isChecked()

    def fill(self) -> None:
        results, discretized = self.computation.results, self.computation.discretized
        table = self.computation.overview.table
        self.reading.setText(sentence_case(describe_source(table.source)))
        self.import_settings.setEnabled(bool(table.columns))
        waiting = [
            (counted(len(table), "row"), "in the file"),
            ("…", "exclusions are counted once the set-up is complete"),
        ]
        steps = _flow(results) if results else waiting
        clear(self.flow)
        for index, (count, meaning) in enumerate(steps):
            if index:
                self.flow.addWidget(text_label("→", "muted", wrap=False))
            step = column(text_label(count, "heading"), text_label(meaning, "muted"), None, margin=8, spacing=2)
            self.flow.addWidget(framed(step, "card"), 2 if index == len(steps) - 1 else 1)
        self.only_analysed.setEnabled(discretized is not None)
        table = discretized.cohort.table if discretized and self.only_analysed.isChecked() else table
        if table is not self._table:
            self._table = table
            self.cells.display(TableCells(table) if table.columns else None)


def _flow(results: Results) -> list[tuple[str, str]]:
    findings = results.findings
    verb, names = results.kind.words.began, results.names.arms
    arms = listed([f"{size:,} {verb} {name}" for size, name in zip(findings.arm_sizes, names, strict=True)])
    steps = [(counted(findings.rows_in_file, "row"), "in the file")]
    if findings.people_in_file < findings.rows_in_file:
        steps.append((counted(findings.people_in_file, "person", "people"), "have those rows"))
    steps += [(f"{exclusion.people:,} left out", exclusion.reason) for exclusion in findings.exclusions]
    if sequence := findings.sequence:
        trials = f"{sequence.enrolled:,} are eligible for one or more of {counted(len(sequence.trials), 'trial')}"
        steps.append((f"{counted(findings.people, 'person', 'people')} analysed", trials))
        return [*steps, (counted(max(findings.arm_sizes), *results.kind.words.unit), arms)]
    return [*steps, (f"{counted(findings.people, 'person', 'people')} analysed", arms)]


class PersonTimeTab(_CellsTab):
    export_wanted = Signal(str, bool)  # the layout, and whether to stop at the horizon

    def __init__(self, computation: Computation) -> None:
        super().__init__("Person-time", computation)
        self.explanation = text_label()
        self.to_horizon, self.export = QCheckBox("Only up to the horizon"), QPushButton("Export")
        self.to_horizon.setToolTip("Otherwise the export holds all follow-up, past the rows shown here.")
        menu = QMenu(self.export)
        self.exports = {name: menu.addAction(title) for name, title in _EXPORTS.items()}
        for name, action in self.exports.items():
            action.triggered.connect(
                lambda _=False, name=name: self.export_wanted.emit(name, self.to_horizon.isChecked())
            )
        self.export.setMenu(menu)
        bar = row(self.explanation, self.export, self.to_horizon, spacing=10)
        bar.setStretch(0, 1)
        self.setLayout(column(bar, self.cells, margin=10, spacing=8))

    def source(self) -> object:
        return self.computation.discretized

    def fill(self) -> None:
        results, discretized = self.computation.results, self.computation.discretized
        is_fixed = results is not None and not results.kind.has_follow_up
        self.export.setEnabled(discretized is not None and not is_fixed)
        if results is None or discretized is None or is_fixed:
            waiting = "The person-time table appears with the results, and needs the data."
            self.explanation.setText("An outcome at a fixed time has no person-time." if is_fixed else waiting)
            self.cells.display(None)
            return
        cells = PersonTimeCells(discretized, results.analysis)
        self.explanation.setText(
            f"{counted(cells.rows, 'row')}: one for each interval that a person enters. Within an interval, censoring "
            "comes first, then the competing event, then the event; a step that is not reached is empty."
        )
        self.cells.display(cells)
