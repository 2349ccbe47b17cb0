"""What a table should hold, and one row of it with typed cells."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from walras.files.cells import Record
from walras.files.errors import InputError
from walras.files.numerals import Numerals
from walras.files.units import Units, factor, split
from walras.protocol import Number, Side
from walras.protocol.words import SIDES, fold, quoted, suggestion

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Layout:
    """A kind of table. Its header has every `required` column, in any order, and maybe others.

    `aliases` gives a column's other names. With `headless`, the table may also come without a
    header: the required columns in order, then as many of the optional ones as there are.

    `units` gives the units that each column of numbers may have, for `Row.amount`. Any column
    that is neither read nor `ignored` is named, and if the layout is `strict`, one that could
    change the result is refused. A table with none of the columns `wide_without` is left to its
    reader, for whom the other columns are data.
    """

    name: str
    required: Sequence[str]
    optional: Sequence[str] = ()
    aliases: Mapping[str, Sequence[str]] = field(default_factory=dict)
    headless: bool = False
    units: Mapping[str, Units] = field(default_factory=dict)
    ignored: Sequence[str] = ()
    strict: bool = False
    wide_without: Sequence[str] = ()

    @property
    def columns(self) -> list[str]:
        return [*self.required, *self.optional]


@dataclass(frozen=True)
class Table:
    """A table found in a file. `title` is the text above it, and `header` its own headings.

    `above` is the title by the line, and `scales` what the units in the headings multiply by.
    """

    path: Path
    layout: Layout
    title: str
    header: Sequence[str]
    positions: Mapping[str, int]
    numerals: Numerals
    sheet: str = ""
    line: int | None = None
    above: Sequence[Record] = ()
    scales: Mapping[str, Number] = field(default_factory=dict)

    def error(
        self, cause: str, line: int | None = None, column: str | int | None = None
    ) -> InputError:
        """An error at a line, or else at the header, for the caller to raise."""
        return InputError(self.path, cause, line or self.line, column, self.sheet)


class Row:
    """A row, whose cells are asked for by column. Each method raises `InputError`."""

    __slots__ = ("cells", "line", "table")

    def __init__(self, table: Table, line: int, cells: Sequence[str]) -> None:
        self.table, self.line, self.cells = table, line, cells

    def get(self, column: str) -> str:
        """The cell's text, which is empty if the cell is blank or the table lacks the column."""
        try:
            return self.cells[self.table.positions[column]]
        except LookupError:
            return ""

    def text(self, column: str) -> str:
        if cell := self.get(column):
            return cell
        raise self.error("The cell is empty.", column)

    def number(self, column: str, unit: str = "") -> Number:
        """An exact number. `unit`, such as `%`, may follow it."""
        cell = self.text(column)
        try:
            return self.table.numerals.number(cell.removesuffix(unit).rstrip())
        except ValueError as error:
            raise self.error(str(error), column) from None

    def amount(self, column: str, marks: str = "") -> Number:
        """A number times the unit in its cell (`5m`), or else in its heading. Drops `marks`."""
        cell = self.text(column)
        figure, unit = split(cell.rstrip(marks) or cell)
        try:
            value = self.table.numerals.number(figure)
            scale = factor(unit, self.table.layout.units.get(column, {})) if unit else None
        except ValueError as error:
            raise self.error(str(error), column) from None
        scale = scale or self.table.scales.get(column)
        return value * scale if scale else value

    def integer(self, column: str) -> int:
        cell = self.text(column)
        try:
            return self.table.numerals.integer(cell)
        except ValueError as error:
            raise self.error(str(error), column) from None

    def choice(self, column: str, meanings: Mapping[str, T]) -> T:
        """The meaning of the cell's word. The keys of `meanings` are in lower case."""
        cell = self.text(column)
        word = cell.casefold()
        if word in meanings:
            return meanings[word]
        for known, meaning in meanings.items():
            if known[0].isalpha() and fold(known) == fold(cell):
                return meaning
        raise self.error(f"Unknown value {quoted(cell)}. {suggestion(cell, meanings)}", column)

    def side(self, column: str) -> Side:
        """`buy`, `bid` and `B` mean buy; `sell`, `ask`, `offer`, `S` and `A` mean sell."""
        return self.choice(column, SIDES)

    def error(self, cause: str, column: str | None = None) -> InputError:
        """An error at this row, for the caller to raise."""
        position = self.table.positions.get(column or "")
        place = column if position is None else f"{position + 1} ({column})"
        return self.table.error(cause, self.line, place)
