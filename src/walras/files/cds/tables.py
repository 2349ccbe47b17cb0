"""Reading an auction's tables. What a row is follows from the cells that it fills."""

import re
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from walras.files.cds import published
from walras.files.cds.auction import AuctionFile, Blame, Carried, term_named
from walras.files.cds.published import MARKS
from walras.files.cds.terms import TERMS, read_term, read_title
from walras.files.errors import InputError
from walras.files.rows import Layout, Row, Table
from walras.files.tables import read_rows
from walras.files.units import AMOUNT, POINTS, factor, split, stated
from walras.files.vocabulary import HEADINGS
from walras.protocol import Number, Side

_FIGURES = ("bid", "offer", "side", "price", "size", "position")
DEALERS = Layout(
    "submissions",
    required=("dealer",),
    optional=(*_FIGURES, "dealer_2", "adjustment", "type", "time"),
    aliases=HEADINGS,
    units=dict.fromkeys(("bid", "offer", "price"), POINTS)
    | dict.fromkeys(("size", "position", "adjustment"), AMOUNT),
    strict=True,
)

_KINDS = {
    **dict.fromkeys(("quote", "quotes", "initial market"), "quote"),
    **dict.fromkeys(("request", "requests", "physical settlement request"), "request"),
    **dict.fromkeys(("order", "orders", "limit", "limit order"), "order"),
    "position": "position",
}
_READS = {
    "quote": {"bid", "offer"},
    "request": {"side", "size"},
    "order": {"bid", "offer", "price", "side", "size"},
    "position": {"position"},
}
_TITLES = {
    "order": re.compile(r"\borders\b|(?<!in )\border\b(?! of)", re.I),
    "request": re.compile(r"request", re.I),
    "position": re.compile(r"position", re.I),
    "result": re.compile(r"adjustment|penalt", re.I),
    "trade": re.compile(r"\btrades\b", re.I),
}
_ISO_TIME = re.compile(r"(\d{4}-\d\d-\d\d[T ])?\d\d?:\d\d(:\d\d(\.\d+)?)?Z?|\d{1,10}")


def read_tables(path: Path, auction: AuctionFile) -> None:
    """Add a file's terms, quotes, requests, limit orders and positions to an auction."""
    grouped = groupby(read_rows(path, DEALERS, TERMS), lambda row: row.table)
    tables = [(table, list(rows)) for table, rows in grouped]
    remarks = [text for table, _ in tables for text in _title_lines(table)]
    remarks += [r.cells[-1] for _, rows in tables for r in rows if published.is_footnote(r.cells)]
    reader = _Submissions(auction, remarks)
    for table, rows in tables:
        read_title(table, auction)
        own = [row for row in rows if not _is_remark(row.cells)]
        if table.layout is TERMS:
            for row in own:
                read_term(row, auction)
        elif own := published.without_totals(own):
            reader.read(table, own)
    reader.finish()


def _is_remark(cells: Sequence[str]) -> bool:
    return published.is_footnote(cells) or published.is_result(cells)


def _title_lines(table: Table) -> list[str]:
    return [table.sheet, *(" ".join(filter(None, cells)) for _, cells in table.above)]


class _Submissions:
    """Reads the rows of one file's dealers. `remarks` are its titles and footnotes."""

    def __init__(self, auction: AuctionFile, remarks: list[str]) -> None:
        self._auction = auction
        self._by_star = published.star_means_carried(remarks)
        self._stated_somewhere = next((u for u in map(stated, remarks) if u in AMOUNT), None)
        self._stated: str | None = None
        self._titled: set[str] = set()
        self._ranked: list[Row] = []

    def read(self, table: Table, rows: list[Row]) -> None:
        lines = [text for text in _title_lines(table) if text and not _is_remark([text])]
        self._stated = next((unit for unit in map(stated, lines[::-1]) if unit in AMOUNT), None)
        named = ({k for k, words in _TITLES.items() if words.search(text)} for text in lines[::-1])
        self._titled = next(filter(None, named), set())
        if "trade" in self._titled:
            raise table.error("The title speaks of trades, which are a result. Remove the table.")
        if self._titled == {"result"} and table.positions.keys() & {*_FIGURES} == {"size"}:
            table.error("Its title makes this a table of results, which is passed over.").warn()
            return
        self._auction.add_table(rows)
        published.doubt_last_row(rows, self._auction.quoters())
        for row in _by_time(rows):
            if "dealer_2" in table.positions:
                self._ranked.append(row)
            else:
                self._read_row(row)

    def finish(self) -> None:
        """Read the quotes whose bids and offers each have a column of dealers."""
        offers: dict[str, Row] = {}
        for row in self._ranked:
            _check_all_read(row, ["quote"])
            if offers.setdefault(dealer := self._name(row, "dealer_2"), row) is not row:
                raise row.error(f"{dealer} has two offers.", "dealer_2")
        bids = [(self._name(row, "dealer"), row) for row in self._ranked]
        is_ranked = [dealer for dealer, _ in bids] != list(offers)
        # Of two equal bids the earlier ranks worse, so the bottom of a ranking was received first.
        for dealer, row in bids[::-1] if is_ranked else bids:
            if dealer not in offers:
                raise row.error(f"{dealer} has a bid and no offer.", "dealer")
            bid, offer = row.amount("bid", MARKS), offers[dealer].amount("offer", MARKS)
            self._auction.add_quote(dealer, bid, offer, row.error)

    def _read_row(self, row: Row) -> None:
        auction, dealer = self._auction, self._name(row, "dealer")
        if term_named(dealer) and len(row.cells) == 2:
            raise row.error("A term goes at the top, or under the header `Term,Value`.")
        kinds = [row.choice("type", _KINDS)] if row.get("type") else self._kinds_of(row)
        if not kinds and not row.get("adjustment"):  # A published adjustment is a result.
            raise row.error("Expected a bid and an offer, a side and a size, or a position.")
        _check_all_read(row, kinds)
        if "quote" in kinds:
            bid, offer = row.amount("bid", MARKS), row.amount("offer", MARKS)
            auction.add_quote(dealer, bid, offer, row.error)
        # A dealer with no request is published with a size of 0.
        if "request" in kinds and (size := self._face(row, "size")):
            auction.add_request(dealer, row.side("side"), size, _hinting(row))
        if "order" in kinds:
            self._read_order(row, dealer)
        if "position" in kinds:
            positions = auction.terms.get("positions", {})
            if not isinstance(positions, dict) or dealer in positions:
                raise row.error(f"The position of {dealer} is given twice.")
            positions[dealer] = self._face(row, "position")
            auction.replace_term("positions", positions, row.error)

    def _kinds_of(self, row: Row) -> list[str]:
        """One row can hold a dealer's quote, its request and its position together."""
        bid, offer, side, price, size, position = map(row.get, _FIGURES)
        kinds = ["position"] if position else []
        two_way = {"bid", "offer", "side"} <= row.table.positions.keys()
        if size and bool(bid) != bool(offer) and not two_way:
            kinds.append("order")
        else:
            kinds += ["quote"] if bid or offer else []
            if price or (side and self._titled == {"order"}):
                kinds.append("order")
            elif side or size:
                kinds.append("request")
        if "order" in kinds and self._titled == {"request"}:
            raise row.error("The title speaks of requests, and a request has no price.")
        if kinds == ["request"] and self._titled == {"position"}:
            raise row.error("The title speaks of positions. Give them under `Position`, signed.")
        return kinds

    def _read_order(self, row: Row, dealer: str) -> None:
        side: Side
        if row.get("price") or not (row.get("bid") or row.get("offer")):
            side, column = row.side("side"), "price"
        else:
            side, column = ("buy", "bid") if row.get("bid") else ("sell", "offer")
            if row.get("side") and row.side("side") != side:
                cause = f"The side contradicts the price, which is under `{column}`."
                raise row.error(cause, "side")
        price = row.amount(column, MARKS)
        if published.is_carried(row, column, self._by_star):
            self._auction.add_carried(Carried(dealer, side, price, row.error))
        else:
            self._auction.add_order(dealer, side, price, self._face(row, "size"), _hinting(row))
            if "*" in row.get(column):
                self._auction.filled.add(len(self._auction.submissions) - 1)

    def _name(self, row: Row, column: str) -> str:
        if name := row.text(column).strip(MARKS):
            return self._auction.dealer(name)
        raise row.error("Expected the name of a dealer.", column)

    def _face(self, row: Row, column: str) -> Number:
        """An amount whose unit is in its cell, or else its heading, or else its table's title."""
        amount = row.amount(column, MARKS)
        if column in row.table.scales or factor(split(row.text(column).rstrip(MARKS))[1], AMOUNT):
            return amount
        if self._stated:
            return amount * AMOUNT[self._stated]
        if amount and (unit := self._stated_somewhere):
            headings = f"`{column.title()} ({unit})` or `{column.title()} (units)`"
            raise row.error(f"The file gives a unit elsewhere. Head this {headings}.", column)
        return amount


def _check_all_read(row: Row, kinds: list[str]) -> None:
    read = {column for kind in kinds for column in _READS[kind]}
    if "order" in kinds and "quote" not in kinds:
        prices = [column for column in ("price", "bid", "offer") if row.get(column)]
        read -= {*prices[1:]}
    for column in _FIGURES if kinds else ():
        if row.get(column) and column not in read:
            cause = f"The row is read as its dealer's {kinds[-1]}, which has no use for this cell."
            raise row.error(cause, column)


def _by_time(rows: list[Row]) -> list[Row]:
    """Ties go by the order of receipt, which is that of the rows unless they give their times."""
    if not any(row.get("time") for row in rows):
        return rows
    if all(_ISO_TIME.fullmatch(row.get("time")) for row in rows):
        parts = {row: re.findall(r"[\d.]+", row.get("time")) for row in rows}
        return sorted(rows, key=lambda row: [*map(float, parts[row])])
    cause = "Times are read only as `09:41` or `2024-10-09 09:41`. Ties go by the rows' order."
    rows[0].error(cause, "time").warn()
    return rows


def _hinting(row: Row) -> Blame:
    """Published sizes are often in millions, and then fail as a fraction of the unit."""

    def blame(cause: str) -> InputError:
        hint = " If sizes are in millions, head the column `Size (millions)`."
        return row.error(cause + hint if "multiple of the lot" in cause else cause)

    return blame
