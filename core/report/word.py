"""The report as a Word document."""

import io
import re

import docx
from docx.document import Document
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.shared import Mm, Pt

from core.report.blocks import Bullets, Heading, Paragraph, Picture, Report
from core.tables.result_table import ResultTable

_PAGE, _MARGIN = (210, 297), 17.5  # mm
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def _text(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", text)


def as_docx(report: Report) -> bytes:
    document, buffer = docx.Document(), io.BytesIO()
    properties, page = document.core_properties, document.sections[0]
    properties.title, properties.author, properties.comments = _text(report.title)[:255], "", ""
    page.page_width, page.page_height = map(Mm, _PAGE)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(_MARGIN)
    document.styles["Normal"].font.size = Pt(10.5)
    document.styles["Normal"].font.name = "Calibri"
    document.add_heading(_text(report.title), 0)
    for block in report.blocks:
        match block:
            case Heading(text, level):
                document.add_heading(_text(text), level - 1)
            case Paragraph(text, is_small):
                document.add_paragraph().add_run(_text(text)).font.size = Pt(8.5) if is_small else None
            case Bullets(items):
                for item in items:
                    document.add_paragraph(_text(item), "List Bullet")
            case ResultTable():
                _add_table(document, block)
            case Picture(png, size, description):
                shrink = min(1, *((paper - 2 * _MARGIN) / own for paper, own in zip(_PAGE, size, strict=True)))
                picture = document.add_picture(io.BytesIO(png), Mm(size[0] * shrink))
                picture._inline.docPr.set("descr", _text(description))
    document.save(buffer)
    return buffer.getvalue()


def _add_table(document: Document, cells: ResultTable[str]) -> None:
    table = document.add_table(0, len(cells.headers), "Table Grid")
    for line, texts in enumerate([cells.headers, *cells.rows]):
        row = table.add_row()
        # The header repeats on each page, and no row is split between two.
        row._tr.get_or_add_trPr().append(OxmlElement("w:cantSplit" if line else "w:tblHeader"))
        is_heading = len(texts) == 1
        targets = [row.cells[0].merge(row.cells[-1])] if is_heading else row.cells
        for place, (cell, text) in enumerate(zip(targets, texts, strict=True)):
            paragraph = cell.paragraphs[0]
            paragraph.alignment = WD_ALIGN_PARAGRAPH.LEFT if place < cells.labels else WD_ALIGN_PARAGRAPH.RIGHT
            paragraph.paragraph_format.keep_with_next = is_heading or not line
            run = paragraph.add_run(_text(text))
            run.font.size, run.bold = Pt(8), is_heading or not line
    document.add_paragraph().paragraph_format.space_after = Pt(0)
