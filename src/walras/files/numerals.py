"""Numbers as spreadsheets write them: decimal commas, thousands separators, currency signs."""

import re
from collections.abc import Iterable

from walras.protocol import Number, number
from walras.protocol.words import quoted

_SPACE = "[ '’\u00a0\u2009\u202f]"


def _pattern(mark: str, separator: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>{separator}|{_SPACE})(?:\d{{2,3}}(?P=gap))*\d{{3}}"
    return re.compile(
        rf"(?P<sign>[+-]?)(?=[.,]?\d)(?P<whole>{grouped}|\d*)"
        rf"(?:{mark}(?P<fraction>\d*))?(?P<exponent>[eE][+-]?\d{{1,3}})?",
        re.ASCII,
    )


_PATTERNS = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}
_CURRENCY = re.compile(r"^([+-]?)[$€£¥]\s*|\s*[$€£¥]$")


def readings(cell: str) -> dict[str, str]:
    """A cell as a plain decimal, under each decimal mark that makes it a number."""
    text = _CURRENCY.sub(r"\1", cell.replace("−", "-"))
    found = {}
    for mark, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(text):
            whole = match["whole"].replace(match["gap"], "") if match["gap"] else match["whole"]
            fraction = f".{match['fraction']}" if match["fraction"] else ""
            found[mark] = f"{match['sign']}{whole or 0}{fraction}{match['exponent'] or ''}"
    return found


class Numerals:
    """Reads one file's numbers. `1,250` can mean two things, and its other cells say which.

    Where they do not, a file that is delimited by commas is taken to have decimal points.
    """

    def __init__(self, sample: Iterable[str], delimiter: str) -> None:
        cells = (cell.rstrip("%*^ ") for cell in sample if "." in cell or "," in cell)
        shown = {mark for found in map(readings, cells) if len(found) == 1 for mark in found}
        self._assumed = not shown and delimiter == ","
        self._mark = "." if self._assumed else shown.pop() if len(shown) == 1 else None

    def number(self, cell: str) -> Number:
        """Raises `ValueError`."""
        if self._mark == "." and cell.isascii() and cell.replace(".", "", 1).isdigit():
            return number(cell)
        # A spreadsheet may also quote its decimal commas, so an assumption does not settle `1,250`.
        return number(self._plain(cell, None if self._assumed and "," in cell else self._mark))

    def integer(self, cell: str) -> int:
        """Raises `ValueError`."""
        if cell.isascii() and cell.removeprefix("-").isdigit() and len(cell) < 40:
            return int(cell)
        value = number(self._plain(cell, self._mark))
        if value != int(value):
            raise ValueError(f"Expected a whole number, got {quoted(cell)}.")
        if int(value.as_tuple().exponent) > 0:
            raise ValueError(f"{quoted(cell)} may have lost digits. Write the number in full.")
        return int(value)

    @staticmethod
    def _plain(cell: str, mark: str | None) -> str:
        found = readings(cell)
        meanings = set(found.values())
        if not meanings:
            raise ValueError(f"Expected a number, got {quoted(cell)}.")
        if len(meanings) == 1:
            return meanings.pop()
        if mark is None:
            whole, fraction = sorted(meanings, key=len)
            raise ValueError(
                f"{quoted(cell)} is ambiguous, since the other cells do not settle the decimal "
                f"mark. Write {whole} or {fraction}0."
            )
        return found[mark]
