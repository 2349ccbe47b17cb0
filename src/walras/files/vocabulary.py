"""What the words of a sheet mean, for every reader: headings, labels and totals."""

import re

from walras.protocol.words import fold

_SIZE = ("size", "qty", "quantity", "amount", "notional", "face amount", "shares")
_WEIGHT = ("weight", "weights", "ratio")

HEADINGS: dict[str, tuple[str, ...]] = {
    "id": ("order", "order id"),
    "side": (
        *("buy/sell", "sell/buy", "buy or sell", "b/s", "bid/offer", "bid or offer", "bid/ask"),
        *("direction", "action", "order side", "trade side"),
    ),
    "price": ("limit", "limit price", "px", "base price"),
    "size": _SIZE,
    "qty": _SIZE,
    "asset": ("symbol", "ticker", "instrument", "product", "portfolio"),
    "weight": _WEIGHT,
    "weights": _WEIGHT,
    "p_low": ("low price", "price low", "lower limit"),
    "p_high": ("high price", "price high", "upper limit"),
    "rate": ("max rate", "maximum rate"),
    "dealer": (
        *("dealer name", "bid dealer", "bidder", "participating bidder"),
        *("participant", "account"),
    ),
    "dealer_2": ("offer dealer", "offerer"),
    "bid": ("bid price",),
    "offer": ("offer price", "ask", "ask price"),
    "position": ("cds position",),
    "adjustment": ("adjustment amount", "penalty"),
    "type": ("kind",),
    "term": ("key", "setting"),
    "time": ("timestamp", "received", "submitted"),
}
"""Each column's other names. It serves as any layout's `aliases`."""

_ASIDE = re.compile(r"\W*(note|comment|remark|memo)s?(?![a-z])", re.I)
_LABELS = frozenset(
    re.findall(
        r"\w+",
        "id no nr number ref reference code row line index rank seq sequence date day time at "
        "timestamp created updated received submitted name trader owner client customer account "
        "desk firm email phone lei isin cusip description label tag source country region",
    )
)
_ROW_NUMBERS = re.compile(r"#|Unnamed: 0")
_VENDORS = re.compile(r"rtype|channel_id|ts_in_delta|ts_out|depth|order_id|(bid|ask)_ct_\d\d")

_TOTALS = frozenset(("total", "totals", "subtotal", "sum", "net", "gesamt", "summe", "totale"))
_STATISTICS = frozenset(("average", "avg", "mean", "median", "count", "minimum", "maximum"))
_AROUND_A_TOTAL = frozenset(
    re.findall(
        r"\w+",
        "grand sub gross of all to the buy buys sell sells bid bids offer offers physical "
        "settlement request requests limit order orders size amount position positions dealers",
    )
)
_SALES = re.compile(r"\b(sells?|sellers?|selling|sales?|offers|asks|supply)\b", re.I)
_PURCHASES = re.compile(r"\b(buys?|buyers?|buying|purchases?|bids|demand)\b", re.I)


def words_of(text: str) -> list[str]:
    """The words of `OrderRef`, `order_ref` or `Order ref.`, in lower case."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())


def meaning(heading: str) -> str | None:
    """The column that a heading names in any table."""
    names = ((column, name) for column, others in HEADINGS.items() for name in (column, *others))
    return next((column for column, name in names if fold(name) == fold(heading)), None)


def is_aside(heading: str) -> bool:
    """Whether the writer has set a column or a sheet aside, by starting its name with `note`."""
    return bool(_ASIDE.match(heading))


def is_label(heading: str) -> bool:
    """Whether a column says who, when or which, as `Trader` and `Ticket no.` do."""
    return bool(_LABELS.intersection(words_of(heading)[-1:]))


def is_row_number(heading: str, position: int) -> bool:
    """pandas and R put theirs first, with no heading."""
    return bool(_ROW_NUMBERS.fullmatch(heading)) or (not heading and position == 0)


def is_bookkeeping(heading: str) -> bool:
    """Whether a vendor of market data adds the column to every file."""
    return bool(_VENDORS.fullmatch(heading))


def is_total(name: str) -> bool:
    """Whether a row's name is one such as `Total`, `Grand total` or `Sum of buy requests`."""
    words = set(words_of(name)) - _AROUND_A_TOTAL
    return bool(words) and words <= _TOTALS


def is_statistic(name: str) -> bool:
    """Whether a row's name is one such as `Average` or `Mean bid`."""
    words = set(words_of(name)) - _AROUND_A_TOTAL
    return bool(words) and words <= _STATISTICS


def speaks_of_sales(title: str) -> bool:
    """Whether a title such as `Sell orders` gives the side of the rows below it."""
    return bool(_SALES.search(title)) and not _PURCHASES.search(title)
