"""Writes the cohort of make_files.R as workbooks, below a title. It needs openpyxl, xlwt and odfpy."""

from datetime import date
from pathlib import Path

import openpyxl
import pandas as pd
import xlwt

HERE = Path(__file__).parent
ROWS = [
    [None, "Trial export"],
    [],
    [None, "ID ", "Arm", "age", "town", "entry"],
    [None, "001", "placebo", 61.5, "Zürich", date(2020, 1, 31)],
    [None, "002", "Drug A", "N/A", "None", date(2020, 2, 29)],
    [],
    [None, "010", "Drug A", "70,25", "Genève", None],
    [None, "011", "placebo ", 1.234, None, 36495],
    [],
    [None, "Source: the trial office"],
]
SHEETS = {"Read me": [["Ask before sharing"]], "Cohort": ROWS, "Visits": [["id", "week"], ["001", 4], ["001", 8]]}

for suffix, engine in (("xlsx", "openpyxl"), ("ods", "odf")):
    with pd.ExcelWriter(HERE / f"cohort.{suffix}", engine=engine) as book:
        for name, rows in SHEETS.items():
            pd.DataFrame(rows).to_excel(book, sheet_name=name, header=False, index=False)

old = xlwt.Workbook()
for name, rows in SHEETS.items():
    sheet = old.add_sheet(name)
    for row, cells in enumerate(rows):
        for place, cell in enumerate(cells):
            style = xlwt.easyxf(num_format_str="DD/MM/YYYY" if isinstance(cell, date) else "General")
            sheet.write(row, place, cell, style)
old.save(HERE / "cohort.xls")

stray = openpyxl.Workbook()
stray.active.append(["id", "age"])
stray.active.append([1, 60])
stray.active["XFD1048576"] = "x"
stray.save(HERE / "far_cell.xlsx")
