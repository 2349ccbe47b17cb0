"""Excel's .xlsx workbooks. calamine gives the values, and this adds what a cell shows."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from walras.files.cells import Record, Sheet
from walras.files.errors import InputError
from walras.files.numerals import Numerals
from walras.files.vocabulary import is_aside

MAX_UNPACKED = 1 << 29
"""The most bytes of XML in a workbook. Unlike a CSV file, a sheet is held whole."""

_WORKBOOK = "xl/workbook.xml"
_LITERAL = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]|[_*].')
_THOUSANDS = re.compile(r"[0#](,+)(?![0#,])")
_SUFFIX = re.compile(r'[0#][\s\\]*"?\s*(k|m|mm|mn|bn|thousand|million|billion|%)s?(?![a-z])', re.I)
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}

Place = tuple[int, int]
"""A row and a column, from 0."""

Shown = tuple[int, str]
"""The power of ten by which a format multiplies a number, and the unit that then follows it."""


def is_workbook(path: Path) -> bool:
    """Whatever its name. A pipe is not looked into, since it can be read only once."""
    try:
        if not path.is_file():
            return False
        with zipfile.ZipFile(path) as archive:
            return _WORKBOOK in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def read_sheets(path: Path) -> Iterator[Sheet]:
    """Every sheet that holds anything. One that is hidden or set aside is named, and not read."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _opened(path) as archive, path.open("rb") as file:
        book, parts = CalamineWorkbook.from_filelike(file), _Parts(path, archive)
        for about in book.sheets_metadata:
            if about.typ != SheetTypeEnum.WorkSheet:
                continue
            if about.visible != SheetVisibleEnum.Visible:
                InputError(path, "Not read, since it is hidden.", sheet=about.name).warn()
            elif is_aside(about.name):
                InputError(path, "Not read.", sheet=about.name).warn()
            else:
                sheet = _sheet(book.get_sheet_by_name(about.name), parts.shown(about.name))
                if sheet:
                    yield sheet


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    from python_calamine import CalamineError

    damage = CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, LookupError
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED:
                raise InputError(path, "The workbook is too large. Save the sheet as CSV.")
            yield archive
    except damage as error:
        raise InputError(path, f"The workbook is damaged: {error}.") from None


def _sheet(sheet: Any, shown: dict[Place, Shown]) -> Sheet | None:
    values = sheet.to_python(skip_empty_area=False)
    rows = [
        [_text(value, shown.get((row, column))) for column, value in enumerate(cells)]
        for row, cells in enumerate(values)
    ]
    # A cell that is merged downwards speaks for each of its rows.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for cells in rows[top + 1 : bottom + 1]:
            if any(cells) and left < len(cells):
                cells[left] = rows[top][left]
    records: list[Record] = []
    for line, cells in enumerate(rows, 1):
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            records.append((line, cells))
    # Only a number that is stored as text has a decimal mark of the writer's own.
    typed = (value.strip() for cells in values for value in cells if isinstance(value, str))
    return Sheet(sheet.name, Numerals(typed, ""), iter(records)) if records else None


def _text(value: object, shown: Shown | None) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return " ".join(str(value).replace("\u200b", "").split())
    power, unit = shown or (0, "")
    # Excel keeps 15 digits. The exponent of a longer number says that the rest are lost.
    exact = Decimal(f"{value:.15g}").scaleb(power)
    figure = f"{exact:E}" if abs(exact) >= 10**15 else f"{exact:f}"
    is_like_thousands = len(figure.partition(".")[2]) == 3
    return figure + ("0" if is_like_thousands else "") + unit


class _Parts:
    """A workbook's XML, for what calamine leaves out: formats, errors and bare formulas."""

    def __init__(self, path: Path, archive: zipfile.ZipFile) -> None:
        self._path, self._archive = path, archive
        book, links = self._root(_WORKBOOK), self._root("xl/_rels/workbook.xml.rels")
        targets = {link.get("Id"): link.attrib["Target"] for link in links}
        self._sheets = {
            sheet.get("name"): targets[link].removeprefix("/").removeprefix("xl/")
            for sheet in book.iterfind("{*}sheets/*")
            for key, link in sheet.items()
            if key.endswith("}id")
        }
        # A library that writes formulas leaves their values empty or 0, for Excel to work out.
        is_uncalculated = book.find("{*}calcPr[@fullCalcOnLoad='1']") is not None
        self._no_values = (None, "", "0") if is_uncalculated else (None, "")
        self._styles: dict[str, Shown | None] = {}
        if "xl/styles.xml" in archive.namelist():
            styles = self._root("xl/styles.xml")
            codes = _BUILT_IN_FORMATS | {
                each.attrib["numFmtId"]: each.attrib["formatCode"]
                for each in styles.iterfind("{*}numFmts/*")
            }
            for index, style in enumerate(styles.iterfind("{*}cellXfs/*")):
                self._styles[str(index)] = _shown(codes.get(style.get("numFmtId", ""), ""))

    def shown(self, sheet: str) -> dict[Place, Shown]:
        """The cells whose format gives a unit. Raises `InputError` at one that has no value."""
        found, line, hidden = {}, 0, []
        with self._archive.open(f"xl/{self._sheets[sheet]}") as xml:
            for _, row in ElementTree.iterparse(xml):
                if not row.tag.endswith("}row"):
                    continue
                line, column = int(row.get("r", line + 1)), 0
                if row.get("hidden") in ("1", "true") and row.find("*/*") is not None:
                    hidden.append(line)
                for cell in row:
                    column = _column(cell.get("r", "")) or column + 1
                    if cause := self._fault(cell):
                        raise InputError(self._path, cause, line, column, sheet)
                    if shown := self._styles.get(cell.get("s", "0")):
                        found[line - 1, column - 1] = shown
                row.clear()
        if hidden:
            cause = f"Hidden rows are read like any other: {len(hidden)}, from this one."
            InputError(self._path, cause, hidden[0], sheet=sheet).warn()
        return found

    def _fault(self, cell: ElementTree.Element) -> str | None:
        if cell.get("t") == "e":
            return f"The cell holds the error {cell.findtext('{*}v')}."
        is_formula = len(cell) and cell[0].tag.endswith("}f") and cell.get("t") != "str"
        if is_formula and cell.findtext("{*}v") in self._no_values:
            return "The formula has no stored value. Recalculate the workbook, and save it again."
        return None

    def _root(self, name: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._archive.read(name))


def _shown(code: str) -> Shown | None:
    """`0%` shows 0.39 as 39%, `#,##0,` shows 25000 as 25 (thousand), and `0"m"` shows 5 as 5m."""
    code = code.partition(";")[0]
    bare = _LITERAL.sub("", code)
    if "%" in bare:
        return 2, "%"
    if (commas := _THOUSANDS.search(bare)) and len(commas[1]) <= 3:
        return -3 * len(commas[1]), ("k", "m", "bn")[len(commas[1]) - 1]
    suffix = _SUFFIX.search(code)
    return (0, suffix[1]) if suffix else None


def _column(reference: str) -> int:
    """The column of `AB12`, from 1."""
    number = 0
    for letter in reference.rstrip("0123456789"):
        number = 26 * number + ord(letter) - ord("A") + 1
    return number
