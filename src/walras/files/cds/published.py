"""What published tables hold besides submissions: results, totals, footnotes and marks."""

import re
from collections.abc import Iterable, Sequence

from walras.files.errors import InputError
from walras.files.rows import Row
from walras.files.vocabulary import is_statistic, is_total
from walras.protocol import ZERO, Number
from walras.protocol.words import SIDES, fold, quoted

MARKS = "*^† "

_RESULT = re.compile(
    r"(((initial|inside) market )?mid-?point|(net )?open interest|(auction )?(final|settlement) "
    r"price)\s*(\(.*\)\s*)?($|[:=$€£¥\d-]|(is|of|usd|eur|gbp|jpy|to buy|to sell)\b)",
    re.I,
)
_LONE_STAR = re.compile(r"(?<!\*)\*(?!\*)")
_STAR_MEANS_CARRIED = re.compile(r"(?<!\*)\*(?!\*)[^*^]*(initial|inside|carried|quote)", re.I)
_FIGURES = ("size", "position", "bid", "offer", "price")


def is_footnote(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(filled) == 1 and filled[0][0] in MARKS


def is_result(cells: Sequence[str]) -> bool:
    """`Final price: 40` is one, and a quote by `Midpoint Capital` is not."""
    return bool(_RESULT.match(next(filter(None, cells))))


def star_means_carried(remarks: Iterable[str]) -> bool:
    """Whether a footnote gives `*` this meaning, in place of the administrators' own."""
    return any(_STAR_MEANS_CARRIED.match(remark) for remark in remarks)


def is_carried(row: Row, column: str, by_star: bool) -> bool:
    """`**` after a dealer marks a carried quote. After a price, `*` and `^` only mark fills."""
    if by_star:
        return bool(_LONE_STAR.search(f"{row.get('dealer')} {row.get(column)}"))
    return "*" in row.get("dealer") or "**" in row.get(column)


def without_totals(rows: list[Row]) -> list[Row]:
    """A table's own rows. A total is passed over only if it is that of the others."""
    own: list[Row] = []
    totals: list[tuple[Row, int, str]] = []
    if {"min", "max"} <= {fold(row.get("dealer")) for row in rows}:
        raise rows[0].table.error("The rows `Min` and `Max` look like a summary. Remove them.")
    for row in rows:
        name = next(filter(None, [row.get("dealer"), *row.cells])).strip(MARKS)
        whose, _, last = name.rpartition(" ")
        if is_statistic(name):
            row.error(f"{quoted(name)} is read as a summary, not as a dealer.").warn()
        elif is_total(name):
            totals.append((row, len(own), ""))
        elif is_total(last) and _of(whose, own):
            totals.append((row, len(own), whose))
        else:
            own.append(row)
    start = 0
    for row, end, whose in totals:
        groups = [_of(whose, own)] if whose else [own, own[start:end]]
        if not any(_adds_up(row, group) for group in groups):
            raise row.error(
                "This looks like a row of totals, but the other rows do not add up to it. "
                "Is one missing? Remove this row, or if it is a dealer's, give a longer name."
            )
        row.error("A row of totals is passed over.").warn()
        start = end
    return own


def doubt_last_row(rows: list[Row], quoters: set[str]) -> None:
    """A total may go by any name, in any language."""
    last = rows[-1]
    is_stranger = fold(last.get("dealer")) not in quoters
    if len(rows) > 2 and last.get("size") and is_stranger and _adds_up(last, rows[:-1], ["size"]):
        cause = f"{quoted(last.get('dealer'))} is read as a dealer. If it is a total, remove it."
        last.error(cause).warn()


def _of(dealer: str, rows: list[Row]) -> list[Row]:
    return [row for row in rows if fold(row.get("dealer")) == fold(dealer)]


def _adds_up(total: Row, rows: list[Row], columns: Sequence[str] = _FIGURES) -> bool:
    """Whether the total's first figure is the rows' sum: of all, of one side, or their net."""
    column = next((each for each in columns if total.get(each)), None)
    if column is None:
        return True
    sums = {"buy": ZERO, "sell": ZERO, "": ZERO}
    for row in rows:
        sums[SIDES.get(row.get("side").casefold(), "")] += _figure(row, column)
    buys, sells = sums["buy"], sums["sell"]
    possible = (sum(sums.values(), ZERO), buys, sells, buys - sells)
    return abs(total.amount(column, MARKS)) in map(abs, possible if buys or sells else possible[:1])


def _figure(row: Row, column: str) -> Number:
    try:
        return row.amount(column, MARKS)
    except InputError:  # A bad cell is refused when its own row is read.
        return ZERO
