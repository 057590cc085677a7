"""Writes workbooks on the 1904 system, with merged cells. It needs xlwt and odfpy."""

from datetime import date
from pathlib import Path

import xlwt
from odf import opendocument, table, text

HERE = Path(__file__).parent
ROWS = [["arm", "entry", "exit"], ["drug", 40126, date(2014, 7, 8)], [None, 39085, date(2012, 9, 25)]]

old = xlwt.Workbook()
old.dates_1904 = True
sheet = old.add_sheet("Cohort", cell_overwrite_ok=True)
for row, cells in enumerate(ROWS):
    for place, cell in enumerate(cells):
        sheet.write(row, place, cell, xlwt.easyxf(num_format_str="DD/MM/YYYY" if isinstance(cell, date) else "General"))
sheet.write_merge(1, 2, 0, 0, "drug")
old.save(HERE / "from_1904.xls")

book, settings, sheet = opendocument.OpenDocumentSpreadsheet(), table.CalculationSettings(), table.Table(name="Cohort")
settings.addElement(table.NullDate())
settings.firstChild.setAttrNS(table.TABLENS, "date-value", "1904-01-01")
for cells in ROWS:
    sheet.addElement(row := table.TableRow())
    for cell in cells:
        if isinstance(cell, str):
            made = table.TableCell(valuetype="string", **({"numberrowsspanned": 2} if cell == "drug" else {}))
            made.addElement(text.P(text=cell))
        elif isinstance(cell, date):
            made = table.TableCell(valuetype="date", datevalue=cell.isoformat())
        else:
            made = table.TableCell(valuetype="float", value=cell) if cell else table.CoveredTableCell()
        row.addElement(made)
book.spreadsheet.addElement(settings)
book.spreadsheet.addElement(sheet)
book.save(HERE / "from_1904.ods")
