"""Finds the tables in a delimited file, by their headers or else by their width."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from walras.files.cells import Record, read_cells
from walras.files.errors import InputError
from walras.files.numerals import Numerals, readings
from walras.files.rows import Layout, Row, Table
from walras.files.text import Progress
from walras.protocol.words import closest, fold, quoted

MAX_TITLE_LINES = 50

_REMARK = re.compile(r"\s*[(\[].*[)\]]$")


def read_rows(path: Path, *layouts: Layout, progress: Progress | None = None) -> Iterator[Row]:
    """The rows of every table in a file, in constant memory. `row.table` says whose they are.

    Each header starts a table of the layout that it fits best. Where several layouts fit as well,
    the one whose name is in the title wins. No row that may hold data is passed over.
    """
    numerals, records = read_cells(path, progress)
    finder = _Finder(path, layouts, numerals)
    table: Table | None = None
    above: list[Record] = []  # Either a title or rows of words, as the row after them will show.
    for line, cells in records:
        if table is None or not any(cell[:1].isdigit() for cell in cells):
            if found := finder.by_header(line, cells, above):
                table, above = found, []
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
        cause = (
            f"The row has {len(cells)} cells, and its table {len(table.header)} columns. "
            "A cell that holds the delimiter needs quotation marks."
        )
        raise InputError(table.path, cause, line, len(table.header) + 1)
    return Row(table, line, cells)


class _Finder:
    """Tells which layout a header or a first row belongs to."""

    def __init__(self, path: Path, layouts: Sequence[Layout], numerals: Numerals) -> None:
        self._path, self._numerals = path, numerals
        self._spellings = {
            layout: {
                fold(name): column
                for column in layout.columns
                for name in (column, *layout.aliases.get(column, ()))
            }
            for layout in layouts
        }
        self._narrowest = max(2, min(len(layout.required) for layout in layouts))

    def may_be_title(self, cells: list[str], table: Table | None) -> bool:
        filled = [cell for cell in cells if cell]
        if table is not None:
            return len(filled) == 1
        numbers = sum(bool(readings(cell)) for cell in filled)
        return not numbers or numbers < len(filled) < self._narrowest

    def by_header(self, line: int, cells: list[str], above: list[Record]) -> Table | None:
        fits = {
            layout: columns
            for layout in self._spellings
            if set(layout.required) <= set(columns := self._columns(layout, cells))
        }
        if not fits:
            return None
        title = _title(above)
        layout = max(
            fits, key=lambda each: (sum(map(bool, fits[each])), fold(each.name) in fold(title))
        )
        positions: dict[str, int] = {}
        absent = [column for column in layout.optional if column not in fits[layout]]
        for position, (cell, column) in enumerate(zip(cells, fits[layout], strict=True)):
            if column in positions and f"{column}_2" in absent:
                column += "_2"
            if column in positions:
                cause = f"Column {positions[column] + 1} is already `{column}`."
                raise InputError(self._path, cause, line, position + 1)
            if column:
                positions[column] = position
            elif meant := _misspelt(cell, absent):
                cause = f"Unknown column {quoted(cell)}. Did you mean `{meant}`?"
                raise InputError(self._path, cause, line, position + 1)
        return Table(self._path, layout, title, cells, positions, self._numerals)

    def by_width(self, line: int, cells: list[str], above: list[Record]) -> Table:
        # Under a header that is not understood, the columns may be in any order.
        if not any(sum(map(bool, row)) >= max(len(cells), 3) for _, row in above):
            for layout in self._spellings:
                if layout.headless and len(layout.required) <= len(cells) <= len(layout.columns):
                    positions = {column: place for place, column in enumerate(layout.columns)}
                    title, header = _title(above), layout.columns
                    return Table(self._path, layout, title, header, positions, self._numerals)
        raise self.no_header([*above, (line, cells)])

    def no_header(self, records: list[Record]) -> InputError:
        """The error for a file that starts with these rows, about the one most like a header."""
        if not records:
            return InputError(self._path, "The file is empty.")
        tries = [(record, layout) for record in records for layout in self._spellings]
        (line, cells), layout = max(tries, key=lambda pair: self._likeness(pair[1], pair[0][1]))
        columns = self._columns(layout, cells)
        if not any(columns):
            wanted = "; or ".join(map(_described, self._spellings))
            return InputError(self._path, f"Expected {wanted}.", records[-1][0])
        missing = next(column for column in layout.required if column not in columns)
        unknown = [cell for cell, column in zip(cells, columns, strict=True) if not column]
        cause = f"The header has no column `{missing}`."
        if close := closest(missing, unknown):
            cause += f" Is {quoted(close)} meant to be it?"
        return InputError(self._path, cause, line, cells.index(close) + 1 if close else None)

    def _likeness(self, layout: Layout, cells: list[str]) -> float:
        return len(set(self._columns(layout, cells)) & {*layout.required}) / len(layout.required)

    def _columns(self, layout: Layout, cells: list[str]) -> list[str]:
        """The column that each heading names, or an empty string. `Bid (%)` names `bid`."""
        known = self._spellings[layout]
        return [
            known.get(fold(cell)) or known.get(fold(_REMARK.sub("", cell)), "") for cell in cells
        ]


def _misspelt(heading: str, absent: list[str]) -> str | None:
    return closest(heading, absent, cutoff=0.8) if heading else None


def _title(records: list[Record]) -> str:
    return " ".join(cell for _, cells in records for cell in cells if cell)


def _described(layout: Layout) -> str:
    header = "with or without a header" if layout.headless else "under a header"
    return f"{layout.name}, {header}: {', '.join(layout.required)}"
