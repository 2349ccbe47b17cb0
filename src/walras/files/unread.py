"""The columns that a reader leaves unread. Each is named, or refused if it could matter."""

import re
from collections.abc import Iterable

from walras.files import units
from walras.files.numerals import readings
from walras.files.rows import Row, Table
from walras.files.vocabulary import is_aside, is_bookkeeping, is_label, is_row_number, meaning
from walras.protocol.words import SIDES, fold, quoted

ADVICE = "Rename or remove the column, or start its heading with `Note` to set it aside."

_WEIGHTY = re.compile(r"weight|multipl|scale|factor|expir|until|^sign$|^tif$|inforce")
_SWITCH = re.compile(r"^(is)?(active|valid|live|include|use|enable)d?$")
_OFF_SWITCH = re.compile(r"^(is)?(cancel|withdraw|void|delete|exclude|ignore|skip|carried)")
_NO = frozenset(("no", "n", "false", "0"))
_WITHDRAWN = re.compile(r"cancell?(ed)?|withdrawn|void|deleted|rejected|invalid|inactive|expired")
_CURRENCY = re.compile(units.CURRENCY, re.I)
_MAX_NAMED = 20


def unread_positions(table: Table) -> list[int]:
    """Where the columns stand that a table's layout neither reads nor expects."""
    layout, read = table.layout, set(table.positions.values())
    if layout.wide_without and table.positions.keys().isdisjoint(layout.wide_without):
        return []
    ignored = set(map(fold, layout.ignored))
    return [
        position
        for position, heading in enumerate(table.header)
        if position not in read
        and fold(heading) not in ignored
        and (layout.strict or not (is_bookkeeping(heading) or is_row_number(heading, position)))
    ]


def name_columns(table: Table, positions: Iterable[int]) -> None:
    names = [
        quoted(table.header[position]) if table.header[position] else f"column {position + 1}"
        for position in positions
    ]
    if names:
        more = f" and {len(names) - _MAX_NAMED} more" if len(names) > _MAX_NAMED else ""
        table.error(f"Not read: {', '.join(names[:_MAX_NAMED])}{more}.").warn()


class Unread:
    """Watches the unread columns of a strict table: `check` each row, then `name` them."""

    def __init__(self, table: Table, positions: Iterable[int]) -> None:
        self._table = table
        self._positions = list(positions)
        self._used = {position for position in self._positions if table.header[position]}
        self._currencies: dict[int, str] = {}

    def check(self, row: Row) -> None:
        """Raises `InputError` at a cell that could change the result."""
        for position, cell in enumerate(row.cells if self._positions else ()):
            if not cell or position not in self._positions:
                continue
            self._used.add(position)
            heading = self._table.header[position]
            if not is_aside(heading) and self._matters(position, heading, cell):
                what = quoted(heading) if heading else "A column with no heading"
                cause = f"{what} is not read here, and its {quoted(cell)} could change the result."
                raise self._table.error(f"{cause} {ADVICE}", row.line, position + 1)

    def name(self) -> None:
        name_columns(self._table, sorted(self._used))

    def _matters(self, position: int, heading: str, cell: str) -> bool:
        word, folded = cell.casefold(), fold(heading)
        if _WITHDRAWN.fullmatch(word):
            return True
        if _SWITCH.match(folded) or _OFF_SWITCH.match(folded):
            return (word in _NO) == bool(_SWITCH.match(folded))
        is_labelled = is_label(heading) or is_row_number(heading, position)
        if word in SIDES and "side" not in self._table.positions:
            return len(word) > 1 or not is_labelled
        if is_labelled or meaning(heading) in ("id", "dealer"):
            return False
        if _CURRENCY.fullmatch(word):
            return self._currencies.setdefault(position, word) != word
        if meaning(heading) not in (None, "type") or _WEIGHTY.search(folded):
            return True
        return _is_a_quantity(cell)


def _is_a_quantity(cell: str) -> bool:
    """A number, a unit, or both."""
    figure, unit = units.split(cell)
    try:
        scale = units.factor(unit if readings(figure) else cell, {**units.AMOUNT, **units.SHARE})
    except ValueError:
        return False
    return bool(readings(figure)) or (scale not in (None, 1) and len(cell) > 1)
