"""The published case, to save again in other forms."""

import csv
import re

import openpyxl

from etn_batch import read_case
from tests.cases import RING12

CLEAN = read_case(RING12)


SHEETS = {
    path.stem: list(csv.reader(path.read_text(encoding="utf-8").splitlines()))
    for path in RING12.iterdir()
}


def typed(cell):
    return float(cell) if re.fullmatch(r"[\d.]+", cell) else cell


def save_csv(folder, change=lambda rows: rows, encoding="utf-8", delimiter=",", name=str):
    for sheet, rows in SHEETS.items():
        with (folder / name(f"{sheet}.csv")).open("w", encoding=encoding, newline="") as file:
            csv.writer(file, delimiter=delimiter).writerows(change(rows))
    return folder


def save_workbook(path, change=lambda book: None):
    book = openpyxl.Workbook()
    book.active.sheet_state = "hidden"
    for name, rows in SHEETS.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([typed(cell) for cell in row])
    change(book)
    book.active = 1
    book.save(path)
    return path
