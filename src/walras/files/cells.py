"""Lines to cells: finds the delimiter, and drops stray spaces and blank rows."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from walras.files.errors import InputError
from walras.files.numerals import Numerals
from walras.files.text import Progress, read_lines

SAMPLE_LINES = 500
"""How many lines are looked at to find the delimiter and the decimal mark."""

# A comma comes last, since the others' files may have one in every number.
_DELIMITERS = "\t;|,"
_DECLARED = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')

Record = tuple[int, list[str]]
"""A line's number, and its cells up to the last that holds anything."""


class Sheet(NamedTuple):
    """How a sheet writes its numbers, and its rows as they stream. Only a workbook's has a name."""

    name: str
    numerals: Numerals
    records: Iterator[Record]


def read_cells(path: Path, progress: Progress | None = None) -> Sheet:
    lines = read_lines(path, progress)
    sample = list(islice(lines, SAMPLE_LINES))
    if sample and (declared := _DECLARED.fullmatch(sample[0])):
        delimiter, sample[0] = declared[1], "\n"
    else:
        delimiter = _delimiter(sample)
    records = _records(path, chain(sample, lines), delimiter)
    first = list(islice(records, SAMPLE_LINES))
    numerals = Numerals((cell for _, cells in first for cell in cells), delimiter)
    return Sheet("", numerals, chain(first, records))


def _delimiter(sample: list[str]) -> str:
    lines = [_QUOTED.sub("", line).strip() for line in sample]
    counts = {each: sum(each in line for line in lines) for each in _DELIMITERS}
    most = max(counts.values())
    return next((each for each in _DELIMITERS if counts[each] > most / 2), ",")


def _records(path: Path, lines: Iterable[str], delimiter: str) -> Iterator[Record]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            # An unclosed quote would otherwise swallow the rows below it, in silence.
            if reader.line_num > line and any("\n" in cell and delimiter in cell for cell in row):
                raise InputError(path, "A quotation mark is not closed.", line)
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(path, "A cell is too long. Is a quotation mark open?", line) from None
