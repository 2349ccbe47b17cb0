"""Reading an auction's tables. What a row is follows from the cells that it fills."""

import re
from dataclasses import replace
from pathlib import Path

from walras.files.cds.auction import TERM_SPELLINGS, AuctionFile, Blame
from walras.files.errors import InputError
from walras.files.rows import Layout, Row
from walras.files.tables import read_rows
from walras.protocol import Number, Side
from walras.protocol.words import fold

TERMS = Layout("terms", ("term", "value"), aliases={"term": ("key", "setting")}, headless=True)
DEALERS = Layout(
    "submissions",
    required=("dealer",),
    optional=(
        "bid",
        "offer",
        "dealer_2",
        "side",
        "price",
        "size",
        "position",
        "adjustment",
        "type",
    ),
    aliases={
        "dealer": (
            "dealer name",
            "bid dealer",
            "bidder",
            "participating bidder",
            "participant",
            "account",
        ),
        "dealer_2": ("offer dealer", "offerer"),
        "bid": ("bid price",),
        "offer": ("offer price", "ask"),
        "side": ("bid/offer", "buy/sell", "direction"),
        "price": ("limit", "limit price", "px"),
        "size": ("qty", "quantity", "amount", "notional", "size in millions"),
        "position": ("cds position",),
        "adjustment": ("adjustment amount", "penalty"),
        "type": ("kind",),
    },
)

_KINDS = {
    **dict.fromkeys(("quote", "quotes", "initial market"), "quote"),
    **dict.fromkeys(("request", "requests", "physical settlement request"), "request"),
    **dict.fromkeys(("order", "orders", "limit", "limit order"), "order"),
    "position": "position",
}
_RESULT = re.compile(
    r"((initial|inside) market )?midpoint|(net )?open interest|(final|settlement) price", re.I
)
_MARKS = "*^† "
_CARRIED = re.compile(r"(?<!\*)\*(?!\*)")
_SCALE = re.compile(r"(?<![a-z])(k|thousand|m|mm|mn|million|bn|billion)s?\b", re.I)
_TERM_NAMES = "|".join(re.sub(r"[\W_]", ".?", name) for name in TERM_SPELLINGS)
_TERM_IN_TITLE = re.compile(
    rf"\b({_TERM_NAMES})[\s:=]+(isda|double|[$€£¥]?\d([\d.,]*\d)? ?(%|{_SCALE.pattern})?)", re.I
)
_SCALES = {"k": 10**3, "t": 10**3, "m": 10**6, "b": 10**9}


def read_tables(path: Path, auction: AuctionFile) -> None:
    """Add a file's terms, quotes, requests, limit orders and positions to an auction."""
    ranked, table = [], None
    for row in read_rows(path, DEALERS, TERMS):
        if row.table is not table:
            table = row.table
            _read_title(row, auction)
        is_footnote = len(row.cells) == 1 and row.cells[0][0] in _MARKS
        if is_footnote or _RESULT.match(next(filter(None, row.cells))):
            continue
        if row.table.layout is TERMS:
            _read_term(row, auction)
        elif "dealer_2" in row.table.positions:
            ranked.append(row)
        else:
            _read_dealer(row, auction)
    _read_ranked_quotes(ranked, auction)


def _read_title(first: Row, auction: AuctionFile) -> None:
    """A line such as `Cap,1%` or `Rules: double` passes for a title, and must not be lost."""
    columns = {"term": 0, "value": 1}
    table = replace(first.table, layout=TERMS, header=TERMS.columns, positions=columns)
    for found in _TERM_IN_TITLE.finditer(table.title):
        _read_term(Row(table, first.line - 1, [found[1], found[2].strip()]), auction)


def _read_ranked_quotes(rows: list[Row], auction: AuctionFile) -> None:
    """Quotes whose bids and offers each have a column of dealers."""
    offers = {_name(row, "dealer_2", auction): row for row in rows}
    bids = [(_name(row, "dealer", auction), row) for row in rows]
    is_ranked = [dealer for dealer, _ in bids] != list(offers)
    # Of two equal bids the earlier ranks worse, so the bottom of a ranking was received first.
    for dealer, row in bids[::-1] if is_ranked else bids:
        if dealer not in offers:
            raise row.error(f"{dealer} has a bid and no offer.", "dealer")
        auction.add_quote(dealer, _price(row, "bid"), _price(offers[dealer], "offer"), row.error)


def _read_term(row: Row, auction: AuctionFile) -> None:
    name = row.text("term")
    if fold(name) in ("name", "auction"):
        auction.title = row.get("value")
    elif fold(name) == "rules":
        auction.add_term(name, row.text("value"), row.error)
    elif fold(name) == "dealers":
        dealers = re.split(r"\s*[,;]\s*", row.text("value"))
        auction.add_term(name, [auction.dealer(dealer) for dealer in dealers], row.error)
    else:
        auction.add_term(name, _amount(row, "value") if row.get("value") else None, row.error)


def _read_dealer(row: Row, auction: AuctionFile) -> None:
    dealer = _name(row, "dealer", auction)
    kinds = [row.choice("type", _KINDS)] if row.get("type") else _kinds_of(row)
    if not kinds and not row.get("adjustment"):  # A published adjustment is a result.
        raise row.error("Expected a bid and an offer, a side and a size, or a position.")
    if "quote" in kinds:
        auction.add_quote(dealer, _price(row, "bid"), _price(row, "offer"), row.error)
    if "request" in kinds:
        auction.add_request(dealer, row.side("side"), _amount(row, "size"), _hinting(row))
    if "order" in kinds:
        _read_order(row, dealer, auction)
    if "position" in kinds:
        positions = auction.terms.get("positions", {})
        if not isinstance(positions, dict) or dealer in positions:
            raise row.error(f"The position of {dealer} is given twice.")
        positions[dealer] = _amount(row, "position")
        auction.replace_term("positions", positions, row.error)


def _kinds_of(row: Row) -> list[str]:
    """One row can hold a dealer's quote, its request and its position together."""
    bid, offer, side, price, size = map(row.get, ("bid", "offer", "side", "price", "size"))
    kinds = ["position"] if row.get("position") else []
    two_way = {"bid", "offer", "side"} <= row.table.positions.keys()
    if size and bool(bid) != bool(offer) and not two_way:
        return [*kinds, "order"]
    if bid or offer:
        kinds.append("quote")
    if price or (side and "order" in row.table.title.casefold()):
        kinds.append("order")
    elif side or size:
        kinds.append("request")
    return kinds


def _read_order(row: Row, dealer: str, auction: AuctionFile) -> None:
    side: Side
    if row.get("price") or not (row.get("bid") or row.get("offer")):
        side, column = row.side("side"), "price"
    else:
        side, column = ("buy", "bid") if row.get("bid") else ("sell", "offer")
        if row.get("side") and row.side("side") != side:
            raise row.error(f"The side contradicts the price, which is under `{column}`.", "side")
    # A lone star marks an order that came from a quote. The auction carries those in by itself.
    if _CARRIED.search(f"{row.get('dealer')} {row.get(column)}"):
        auction.starred += 1
    else:
        auction.add_order(dealer, side, _price(row, column), _amount(row, "size"), _hinting(row))


def _name(row: Row, column: str, auction: AuctionFile) -> str:
    if name := row.text(column).strip(_MARKS):
        return auction.dealer(name)
    raise row.error("Expected the name of a dealer.", column)


def _price(row: Row, column: str) -> Number:
    cell = row.text(column)
    return row.number(column, unit=cell[len(cell.rstrip(_MARKS + "%")) :])


def _amount(row: Row, column: str) -> Number:
    """A number, scaled by a word in its cell (`5m`) or in its heading (`Size (millions)`)."""
    cell = row.text(column)
    if scale := _SCALE.search(cell):
        amount = row.number(column, unit=scale[0])
    else:
        scale = _SCALE.search(row.table.header[row.table.positions[column]])
        amount = _price(row, column)
    return amount * _SCALES[scale[0][0].lower()] if scale else amount


def _hinting(row: Row) -> Blame:
    """Published sizes are often in millions, and then fail as a fraction of the unit."""

    def blame(cause: str) -> InputError:
        hint = " If sizes are in millions, head the column `Size (millions)`."
        return row.error(cause + hint if "multiple of the lot" in cause else cause)

    return blame
