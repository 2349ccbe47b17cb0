"""Tells which layout a table has, by its header or else by its width."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from walras.files import units
from walras.files.cells import Record, Sheet
from walras.files.errors import InputError
from walras.files.kinds import text_kind
from walras.files.numerals import readings
from walras.files.rows import Layout, Table
from walras.files.vocabulary import is_aside
from walras.protocol import Number
from walras.protocol.words import closest, fold, quoted

_REMARK = re.compile(r"\s*[(\[].*[)\]]$", re.S)
_GAP = re.compile(r"[\s_,/$€£¥%'’(\[]")
_LONGEST_HEADING = 80
_ANY_DELIMITER = re.compile(r"\s*[,;|\s]\s*")


class Finder:
    """Finds the tables of one sheet."""

    def __init__(self, path: Path, layouts: Sequence[Layout], sheet: Sheet) -> None:
        self._path, self._sheet = path, sheet
        self._spellings = {layout: _spellings(layout) for layout in layouts}
        self._narrowest = max(2, min(len(layout.required) for layout in layouts))
        self._strict = any(layout.strict for layout in layouts)

    def has_table(self, records: list[Record]) -> bool:
        """Whether a header is among these rows, or they start as a table that needs none."""
        if any(self._fits(cells) for _, cells in records):
            return True
        first = next((cells for _, cells in records if not self.may_be_title(cells, None)), None)
        return first is not None and self._headless(first) is not None

    def may_be_title(self, cells: list[str], table: Table | None) -> bool:
        filled = [cell for cell in cells if cell]
        if table is not None:
            return len(filled) == 1
        numbers = sum(bool(readings(cell)) for cell in filled)
        return not numbers or numbers < len(filled) < self._narrowest

    def check_title(self, title: list[Record], before: Table | None) -> None:
        """Refuse a title that may be data: a table of `5m` and the like, or a row in one cell."""
        if not self._strict:
            return
        for (_, header), (_, cells) in pairwise(title):
            if sum(map(bool, header)) == sum(map(bool, cells)) > 2 and any(map(_is_amount, cells)):
                raise self.no_header(title)
        for line, cells in title if before else ():
            words = _ANY_DELIMITER.split(cells[-1])
            if before and len(words) == len(before.header) > 2 and any(map(_is_amount, words)):
                is_delimited = " ".join(words) != cells[-1]
                if (is_delimited or sum(map(_is_amount, words)) > 1) and ":" not in cells[-1]:
                    raise before.error("This looks like a row that is all in one cell.", line)

    def by_header(self, line: int, cells: list[str], above: list[Record]) -> Table | None:
        fits = self._fits(cells)
        if not fits:
            return None
        title = fold(f"{_title(above)} {self._sheet.name}")
        layout = max(fits, key=lambda each: (sum(map(bool, fits[each])), fold(each.name) in title))
        positions: dict[str, int] = {}
        absent = [column for column in layout.optional if column not in fits[layout]]
        for position, (cell, column) in enumerate(zip(cells, fits[layout], strict=True)):
            if column in positions and f"{column}_2" in absent:
                column += "_2"
            if column in positions:
                cause = f"Column {positions[column] + 1} is already `{column}`."
                raise self._error(cause, line, position + 1)
            if column:
                positions[column] = position
            elif meant := _misspelt(cell, absent, layout):
                cause = f"Unknown column {quoted(cell)}. Did you mean `{meant}`?"
                raise self._error(cause, line, position + 1)
        scales = {
            column: scale
            for column, position in positions.items()
            if (scale := self._scale(layout, column, cells[position], line, position + 1))
        }
        return self._table(layout, cells, positions, above, line, scales)

    def by_width(self, line: int, cells: list[str], above: list[Record]) -> Table:
        # Under a header that is not understood, the columns may be in any order.
        is_headed = any(sum(map(bool, row)) >= max(len(cells), 3) for _, row in above)
        if not is_headed and (layout := self._headless(cells)):
            positions = {column: place for place, column in enumerate(layout.columns)}
            return self._table(layout, layout.columns, positions, above, line, {})
        raise self.no_header([*above, (line, cells)])

    def no_header(self, records: list[Record]) -> InputError:
        """The error for a sheet that starts with these rows, about the one most like a header."""
        if not records:
            return InputError(self._path, "The file is empty.")
        tries = [(record, layout) for record in records for layout in self._spellings]
        (line, cells), layout = max(tries, key=lambda pair: self._likeness(pair[1], pair[0][1]))
        columns = self._columns(layout, cells)
        kind = text_kind("".join(",".join(row) + "\n" for _, row in records), "a table")
        if not any(columns) or kind:
            wanted = "; or ".join(map(_described, self._spellings))
            return self._error(f"Expected {wanted}.{kind}", records[-1][0])
        missing = next(column for column in layout.required if column not in columns)
        unknown = [cell for cell, column in zip(cells, columns, strict=True) if not column]
        cause = f"The header has no column `{missing}`."
        if close := closest(missing, unknown):
            cause += f" Is {quoted(close)} meant to be it?"
        return self._error(cause, line, cells.index(close) + 1 if close else None)

    def _fits(self, cells: list[str]) -> dict[Layout, list[str]]:
        return {
            layout: columns
            for layout in self._spellings
            if set(layout.required) <= set(columns := self._columns(layout, cells))
        }

    def _headless(self, cells: list[str]) -> Layout | None:
        for layout in self._spellings:
            if layout.headless and len(layout.required) <= len(cells) <= len(layout.columns):
                return layout
        return None

    def _table(
        self,
        layout: Layout,
        header: list[str],
        positions: dict[str, int],
        above: list[Record],
        line: int,
        scales: dict[str, Number],
    ) -> Table:
        name, numerals, _ = self._sheet
        title = _title(above)
        return Table(
            self._path, layout, title, header, positions, numerals, name, line, above, scales
        )

    def _scale(
        self, layout: Layout, column: str, heading: str, line: int, place: int
    ) -> Number | None:
        """What a heading's unit multiplies by. One that the reader cannot apply is not lost."""
        remark = self._named(layout, heading)[1]
        if column in layout.units:
            try:
                return units.factor(remark, layout.units[column])
            except ValueError as error:
                raise self._error(str(error), line, place) from None
        if units.scales(remark):
            fault = self._error(f"The unit in {quoted(heading)} is not read.", line, place)
            if layout.strict:
                raise fault
            fault.warn()
        return None

    def _likeness(self, layout: Layout, cells: list[str]) -> float:
        return len(set(self._columns(layout, cells)) & {*layout.required}) / len(layout.required)

    def _columns(self, layout: Layout, cells: list[str]) -> list[str]:
        return [self._named(layout, cell)[0] for cell in cells]

    def _named(self, layout: Layout, heading: str) -> tuple[str, str]:
        """The column that a heading names, or an empty string, and what it adds: `Bid`, `(%)`."""
        known = self._spellings[layout]
        gaps = _GAP.finditer(heading[:_LONGEST_HEADING]) if layout.units else ()
        for cut in (gap.start() for gap in gaps):
            column = known.get(fold(heading[:cut]), "")
            if column in layout.units and _is_unit(heading[cut:], layout.units[column]):
                return column, heading[cut:]
        if column := known.get(fold(heading), ""):
            return column, "".join(re.findall("[%¢]", heading))
        name = _REMARK.sub("", heading)
        return known.get(fold(name), ""), heading[len(name) :]

    def _error(self, cause: str, line: int, column: int | None = None) -> InputError:
        return InputError(self._path, cause, line, column, self._sheet.name)


def may_be_data(cells: list[str]) -> bool:
    """Whether a row that belongs to no table holds an amount or a unit, and is not just prose."""
    return any(_is_amount(cell) or units.stated(cell) for cell in cells)


def _spellings(layout: Layout) -> dict[str, str]:
    """A column's own name comes before another's alias."""
    others = {name: column for column in layout.columns for name in layout.aliases.get(column, ())}
    names = others | {column: column for column in layout.columns}
    return {fold(name): column for name, column in names.items()}


def _is_unit(text: str, possible: units.Units) -> bool:
    """`Size in millions` is a size, and `Bid size` is no bid."""
    try:
        return units.factor(text, possible) is not None or bool(
            re.fullmatch(rf"\W*(in )?({units.CURRENCY})\W*", text.replace("_", " "), re.I)
        )
    except ValueError:
        return False


def _is_amount(cell: str) -> bool:
    figure, unit = units.split(cell.rstrip("*^"))
    return bool(readings(figure)) and (not unit or _is_unit(unit, {**units.AMOUNT, **units.POINTS}))


def _misspelt(heading: str, absent: list[str], layout: Layout) -> str | None:
    if not heading or is_aside(heading) or fold(heading) in map(fold, layout.ignored):
        return None
    return closest(heading, absent, cutoff=0.8)


def _title(records: list[Record]) -> str:
    return " ".join(cell for _, cells in records for cell in cells if cell)


def _described(layout: Layout) -> str:
    header = "with or without a header" if layout.headless else "under a header"
    return f"{layout.name}, {header}: {', '.join(layout.required)}"
