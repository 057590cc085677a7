"""The import preview: how a file is being read, with a control for each thing that was detected."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QFormLayout, QFrame, QWidget

from core.common import InputError, counted
from core.common.encodings import ENCODINGS
from core.common.spelling import find_spelling
from core.common.table import Source, Table, label
from core.reading.dates import ORDERS
from core.reading.description import MARKS, describe_source, describe_type, remarks_on
from core.reading.formats import read_cohort_file
from core.reading.raw import SheetError
from core.reading.records import DELIMITERS
from core.spec.analysis import Analysis
from core.spec.analysis_tables import ColumnSettings
from core.tables.browsing import TableCells
from ui.joins import Joins
from ui.results.cells_view import CellsView
from ui.widgets import Choice, Field, Message, button, column, framed, row, scrolling, split_values, text_label
from ui.worker import Worker

_TYPES = {
    "number": "numbers",
    "category": "numbers as categories",
    "date": "dates",
    "text": "text",
    "verbatim": "text exactly as written",
}
_MOST_REMARKS = 30


class ImportPage(QFrame):
    accepted = Signal(object, object)  # the table, and the analysis that reads it so
    closed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._analysis, self._source, self._column = Analysis(), Source(), ""
        self.table: Table | None = None
        self.worker = Worker(self)
        self.worker.refused.connect(self._refuse)
        self._form = QFormLayout()
        self.choices = {"sheet": self._choice("Sheet or table", self._use_sheet)}
        self.header_row = self._field("Names are in row", self._use_header_row)
        captions = {"delimiter": "Separator", "encoding": "Encoding", "decimal": "Decimal mark", "date_order": "Dates"}
        self.choices |= {key: self._choice(caption, partial(self._set, key)) for key, caption in captions.items()}
        self.missing = self._field("Also missing", lambda text: self._set("missing_values", split_values(text)))
        self.missing.setPlaceholderText("such as: -99, n.d.")
        self._form.addRow(text_label("Blanks, NA, N/A and . are always missing.", "muted"))
        self._form.addRow(text_label("One column", "heading"))
        self.column = self._choice("Column", self._select)
        self.type = self._choice("Read it as", lambda kind: self._set_column(type=kind))
        self.own_missing = self._field(
            "Missing in it", lambda text: self._set_column(missing_values=split_values(text))
        )

        self.joins = Joins()
        self.joins.changed.connect(partial(self._set, "join"))

        self.title, self.summary = text_label(role="heading"), text_label(role="muted")
        self.message, self.cells = Message(), CellsView("Preview")
        self._remarks = scrolling(self.message)
        self.cells.view.horizontalHeader().sectionClicked.connect(self._select_place)
        self.accept, self.cancel = button("Use these data", self._accept, "primary"), button("Cancel", self._close)
        controls = column(
            text_label("Import settings", "heading"),
            self._form,
            text_label("More columns", "heading"),
            self.joins,
            None,
        )
        settings = column(scrolling(framed(controls, "page")), row(None, self.cancel, self.accept), margin=10)
        card = framed(settings, "card")
        card.setFixedWidth(52 * self.fontMetrics().horizontalAdvance("n"))
        preview = column(self.title, self.summary, self._remarks, self.cells)
        preview.setStretch(3, 1)
        self.setLayout(row(card, preview, margin=8, spacing=12))

    def begin(self, analysis: Analysis, outcome: Table | InputError) -> None:
        self.worker.cancel()
        self._analysis, self._source, self._column = analysis, Source(), ""
        self.title.setText(Path(analysis.data.file).name)
        self._show(outcome) if isinstance(outcome, Table) else self._refuse(outcome)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        self._close() if event.key() == Qt.Key.Key_Escape else super().keyPressEvent(event)

    def _choice(self, caption: str, chosen: Callable[..., None]) -> Choice:
        choice = Choice(caption, "Choose…")
        choice.chosen.connect(chosen)
        self._form.addRow(text_label(caption, "muted", wrap=False), choice)
        return choice

    def _field(self, caption: str, entered: Callable[[str], None]) -> Field:
        field = Field(caption)
        field.entered.connect(entered)
        self._form.addRow(text_label(caption, "muted", wrap=False), field)
        return field

    def _set(self, key: str, value: object) -> None:
        # These decide which columns there are, so what was said of the former ones no longer applies.
        forgotten: dict[str, object] = (
            {"columns": {}} if key in ("sheet", "header_row", "delimiter", "encoding") else {}
        )
        try:
            analysis = self._analysis = self._analysis.changed("data", **{key: value}, **forgotten)
        except InputError as problem:
            self._say(problem.problem, "error")
            return
        self.table = None
        self.accept.setEnabled(False)
        self.cells.setEnabled(False)
        self.summary.setText("Reading…")
        self.worker.start(lambda progress: [read_cohort_file(analysis, progress)], self._show)

    def _use_sheet(self, sheet: str) -> None:
        self._analysis = self._analysis.changed("data", header_row=None)
        self._set("sheet", sheet)

    def _use_header_row(self, text: str) -> None:
        self._set("header_row", int(text) if text.isdecimal() else text or None)

    def _column_settings(self) -> tuple[str, ColumnSettings]:
        columns = self._analysis.data.columns
        name = find_spelling(self._column, columns) or self._column
        return name, columns.get(name, ColumnSettings())

    def _set_column(self, **changes: object) -> None:
        name, own = self._column_settings()
        columns = self._analysis.data.columns | {name: ColumnSettings.model_validate(own.model_dump() | changes)}
        self._set("columns", {name: each.model_dump() for name, each in columns.items() if each != ColumnSettings()})

    def _select(self, name: str) -> None:
        self._column = name
        self._refresh()

    def _select_place(self, place: int) -> None:
        if self.table and place:
            self._select(list(self.table.columns)[place - 1])

    def _show(self, table: Table) -> None:
        self.table, self._source = table, table.source
        self.joins.display(self._analysis.data.join, table)
        if self._column not in table.columns:
            self._column = max(table.columns, key=lambda name: bool(table.columns[name].stray))
        cells, remarks = TableCells(table), remarks_on(table)
        types = {name: describe_type(each) for name, each in table.columns.items()}
        types |= {
            name: f"{describe_type(each)}, over time"
            for own in table.records
            for name, each in own.table.columns.items()
        }
        cells.headers[1:] = [f"{name}\n{kind}" for name, kind in types.items()]
        self.cells.display(cells)
        size = f"{counted(len(table), 'row')} and {counted(len(table.columns), 'column')}"
        self.summary.setText(f"{size}: {describe_source(table.source)}")
        tone = "warning" if remarks and remarks[0].is_warning else "hint"
        self._say("\n".join(f"• {notice.text}" for notice in remarks[:_MOST_REMARKS]), tone)
        self._refresh()

    def _refuse(self, problem: InputError) -> None:
        self.table = None
        self.joins.display(self._analysis.data.join, problem)
        if isinstance(problem, SheetError):
            self._source = Source("spreadsheet", sheets=problem.sheets)
        self.cells.display(None)
        self.summary.setText("")
        self._say(problem.problem, "warning" if isinstance(problem, SheetError) else "error")
        self._refresh()

    def _say(self, text: str, tone: str) -> None:
        self.message.say(text, tone)
        self._remarks.setVisible(bool(text))
        wanted = self.message.heightForWidth(max(self.width() - 56 * self.fontMetrics().horizontalAdvance("n"), 300))
        self._remarks.setFixedHeight(min(max(wanted, 0) + 2, 12 * self.fontMetrics().height()))

    def _refresh(self) -> None:
        data, source = self._analysis.data, self._source
        is_text = source.format in ("", "delimited text")
        self.choices["sheet"].offer([(name, name) for name in source.sheets], source.sheet)
        for key, names in (
            ("delimiter", DELIMITERS),
            ("encoding", ENCODINGS),
            ("decimal", MARKS),
            ("date_order", {order: order for order in ORDERS}),
        ):
            stated = getattr(data, key)
            self.choices[key].offer(
                _options(names, stated, getattr(source, key), type(data).model_fields[key].default), stated
            )
        self.header_row.display("" if data.header_row is None else str(data.header_row))
        self.header_row.setPlaceholderText(f"detected: {source.header_row}" if source.header_row else "0 for no names")
        self.missing.display(", ".join(map(label, data.missing_values)))
        shown: dict[QWidget, bool] = {
            self.choices["sheet"]: len(source.sheets) > 1 or (bool(source.sheets) and not self.table),
            self.header_row: is_text or source.format == "spreadsheet",
            self.choices["delimiter"]: is_text,
            self.choices["encoding"]: source.format != "spreadsheet",
        }
        for control, is_shown in shown.items():
            self._form.setRowVisible(control, is_shown)

        columns, (_, own) = self.table.columns if self.table else {}, self._column_settings()
        self.column.offer([(name, name) for name in columns], self._column)
        detected = describe_type(columns[self._column]) if self._column in columns else ""
        self.type.offer(_options(_TYPES, own.type, detected, None), own.type)
        self.own_missing.display(", ".join(map(label, own.missing_values)))
        for control in (self.column, self.type, self.own_missing, self.cells, self.accept):
            control.setEnabled(self.table is not None)

    def _accept(self) -> None:
        for field in self.findChildren(Field):
            field.enter()
        if self.table:
            self.accepted.emit(self.table, self._analysis)
            self._close()

    def _close(self) -> None:
        self.worker.cancel()
        self.table = None
        self.cells.display(None)
        self.closed.emit()


def _options(names: Mapping[str, str], stated: str | None, found: str, unset: object) -> Sequence[tuple[str, object]]:
    automatic = f"detected: {names.get(found, found)}" if found and not stated else "automatic"
    unlisted = [(stated, stated)] if stated and stated not in names else []
    return [(automatic, unset), *((text, value) for value, text in names.items()), *unlisted]
