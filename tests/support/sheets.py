"""Workbooks made by another library than the one that reads them, and a reader's warnings."""

import csv
import warnings
from contextlib import contextmanager

from openpyxl import Workbook

from walras.files import InputWarning


def workbook(path, change=lambda book: None, **sheets):
    """Save each CSV text as a sheet, with its numbers as numbers. `change` sees the book first."""
    book = Workbook()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name.replace("_", " "))
        for cells in csv.reader(text.splitlines()):
            sheet.append([_typed(cell) for cell in cells])
    change(book)
    book.save(path)
    return path


def _typed(cell):
    try:
        return float(cell)
    except ValueError:
        return cell or None


@contextmanager
def notes():
    """Gives a list that, after the block, holds the text of each `InputWarning`."""
    texts = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield texts
    texts += [str(each.message) for each in caught if each.category is InputWarning]
