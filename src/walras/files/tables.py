"""Reads the tables of a delimited file or a workbook, row by row."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

from walras.files.cells import Record, Sheet, read_cells
from walras.files.errors import InputError
from walras.files.headers import Finder, may_be_data
from walras.files.packed import File
from walras.files.rows import Layout, Row, Table
from walras.files.text import Progress
from walras.files.unread import Unread, name_columns, unread_positions
from walras.files.workbooks import is_workbook, read_sheets

MAX_TITLE_LINES = 50


def read_rows(path: File, *layouts: Layout, progress: Progress | None = None) -> Iterator[Row]:
    """The rows of every table in a file, as they stream. `row.table` says whose they are.

    Each header starts a table of the layout that it fits best. Where several layouts fit as well,
    the one whose name is in the title wins. No row that may hold data is passed over, and an
    `InputWarning` names each column and sheet that is not read.
    """
    path = Path(path)
    if is_workbook(path):
        rows = _workbook_rows(path, layouts)
    else:
        rows = _rows(path, read_cells(path, progress), layouts)
    yield from _watched(rows) if any(layout.strict for layout in layouts) else rows


def _workbook_rows(path: Path, layouts: Sequence[Layout]) -> Iterator[Row]:
    others: list[tuple[Sheet, list[Record]]] = []
    is_empty = True
    for sheet in read_sheets(path):
        records = list(sheet.records)
        if Finder(path, layouts, sheet).has_table(records):
            is_empty = False
            yield from _rows(path, sheet._replace(records=iter(records)), layouts)
        else:
            others.append((sheet, records))
    if is_empty and not others:
        raise InputError(path, "The workbook is empty.")
    is_strict = any(layout.strict for layout in layouts)
    for sheet, records in others:
        error = Finder(path, layouts, sheet).no_header(records[:MAX_TITLE_LINES])
        if is_empty:
            raise error
        if is_strict and any(may_be_data(cells) for _, cells in records):
            cause = f"{error.cause} To set the sheet aside, start its name with `Note`."
            raise InputError(path, cause, error.line, error.column, sheet.name)
        InputError(path, "Not read, since it has none of the tables.", sheet=sheet.name).warn()


def _rows(path: Path, sheet: Sheet, layouts: Sequence[Layout]) -> Iterator[Row]:
    finder = Finder(path, layouts, sheet)
    table: Table | None = None
    above: list[Record] = []  # Either a title or rows of words, as the row after them will show.
    for line, cells in sheet.records:
        if table is None or not any(cell[:1].isdigit() for cell in cells):
            if found := finder.by_header(line, cells, above):
                finder.check_title(above, table)
                table, above = found, []
                if not table.layout.strict:
                    name_columns(table, unread_positions(table))
                continue
            if finder.may_be_title(cells, table) and len(above) < MAX_TITLE_LINES:
                above.append((line, cells))
                continue
        if table is None:
            table, above = finder.by_width(line, cells, above), []
        while above:
            yield _row(table, *above.pop(0))
        yield _row(table, line, cells)
    if table is None:
        raise finder.no_header(above)
    yield from (_row(table, *record) for record in above)


def _row(table: Table, line: int, cells: list[str]) -> Row:
    if len(cells) > len(table.header):
        cause = f"The row has {len(cells)} cells, and its table {len(table.header)} columns."
        if not table.sheet:
            cause += " A cell that holds the delimiter needs quotation marks."
        raise table.error(cause, line, len(table.header) + 1)
    return Row(table, line, cells)


def _watched(rows: Iterator[Row]) -> Iterator[Row]:
    """The same rows, up to one whose unread cells could change the result."""
    for table, own in groupby(rows, lambda row: row.table):
        unread = Unread(table, unread_positions(table) if table.layout.strict else ())
        for row in own:
            unread.check(row)
            yield row
        unread.name()
