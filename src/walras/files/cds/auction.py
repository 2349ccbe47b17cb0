"""A credit-event auction as its files give it. Each part remembers where it was written."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

from walras.files.errors import InputError
from walras.files.rows import Row
from walras.files.validation import Invalid, validate
from walras.protocol import Number, Order, Side
from walras.protocol.designs.cds import CdsQuote, CdsRequest, CdsSettings
from walras.protocol.words import fold, suggestion

MARKET = "CDS"

Blame = Callable[[str], InputError]
"""Makes the error, for a cause, that points to a place in a file."""

_TERMS = {
    "rules": (),
    "quotation_amount": ("initial market quotation amount", "quotation size"),
    "max_spread": ("maximum spread", "maximum initial market bid-offer spread"),
    "cap": ("cap amount",),
    "band": ("price band",),
    "tick": ("price tick", "relevant pricing increment"),
    "lot": ("unit", "size unit", "rounding amount"),
    "min_quotes": ("minimum quotes", "minimum number of quotes"),
    "dealers": (),
    "positions": (),
    "stage_one": (),
    "stage_two": (),
}
TERM_SPELLINGS = {name: term for term, others in _TERMS.items() for name in (term, *others)}
_FOLDED = {fold(name): term for name, term in TERM_SPELLINGS.items()}


def term_named(name: str) -> str | None:
    return _FOLDED.get(fold(name))


class Carried(NamedTuple):
    """A limit order that is marked as its dealer's quote."""

    dealer: str
    side: Side
    price: Number
    blame: Blame


class Submitted(NamedTuple):
    dealer: str
    command: CdsQuote | CdsRequest | Order
    blame: Blame


@dataclass
class AuctionFile:
    """The terms, and the submissions in order of receipt. A command's id is its place in them."""

    path: Path
    title: str = ""
    submissions: list[Submitted] = field(default_factory=list)
    starred: int = 0
    """How many limit orders were marked as coming from quotes, and so left out."""
    terms: dict[str, object] = field(default_factory=dict)
    _blames: dict[str, Blame] = field(default_factory=dict)
    _dealers: dict[str, str] = field(default_factory=dict)
    carried: list[Carried] = field(default_factory=list)
    filled: set[int] = field(default_factory=set)
    """The ids of the limit orders whose prices are marked `*`."""
    _tables: dict[object, Row] = field(default_factory=dict)

    def dealer(self, typed: str) -> str:
        """A name as it was first typed, so that `ACME Ltd.` and `Acme Ltd` are one dealer."""
        return self._dealers.setdefault(fold(normalize("NFKC", typed)) or typed, typed)

    def add_quote(self, dealer: str, bid: Number, offer: Number, blame: Blame) -> None:
        quote = CdsQuote(MARKET, len(self.submissions), bid, offer)
        self.submissions.append(Submitted(dealer, quote, blame))

    def add_request(self, dealer: str, side: Side, qty: Number, blame: Blame) -> None:
        request = CdsRequest(MARKET, len(self.submissions), side, qty)
        self.submissions.append(Submitted(dealer, request, blame))

    def add_order(self, dealer: str, side: Side, price: Number, qty: Number, blame: Blame) -> None:
        order = Order(MARKET, len(self.submissions), side, qty, price)
        self.submissions.append(Submitted(dealer, order, blame))

    def add_carried(self, order: Carried) -> None:
        self.carried.append(order)
        self.starred += 1

    def add_table(self, rows: Sequence[Row]) -> None:
        """Raises `InputError` for a copy of an earlier table, whose rows would count twice."""
        content = (*rows[0].table.positions, *(tuple(row.cells) for row in rows))
        if (first := self._tables.setdefault(content, rows[0])) is not rows[0]:
            place = first.table.sheet or first.table.path.name
            raise rows[0].table.error(f"The table is a copy of one in {place}. Keep one.")

    def quoters(self) -> set[str]:
        """The folded names of the dealers that have quoted so far."""
        return {fold(name) for name, command, _ in self.submissions if type(command) is CdsQuote}

    def add_term(self, name: str, value: object, blame: Blame) -> None:
        term = term_named(name)
        if term is None:
            known = [*_TERMS, "quotes", "requests", "orders"]
            raise blame(f"Unknown term. {suggestion(name, known)}")
        if term in self.terms:
            raise blame(f"`{term}` is given twice.")
        if value is not None:
            self.replace_term(term, value, blame)

    def replace_term(self, term: str, value: object, blame: Blame) -> None:
        self.terms[term], self._blames[term] = value, blame

    def settings(self) -> CdsSettings:
        """The terms as a market's settings. Raises `InputError`."""
        try:
            settings = validate({"name": MARKET, **self.terms}, CdsSettings)
        except Invalid as error:
            named = (*error.where, *re.findall(r"`(\w+)`", error.cause))
            blames = [self._blames[str(term)] for term in named if term in self._blames]
            raise (blames[0] if blames else self.error)(error.cause) from None
        if settings.rules == "isda" and "quotation_amount" not in self.terms:
            cause = "Give the size of a quote, as `quotation_amount` or with --quotation-amount."
            raise self.error(cause)
        return settings

    def error(self, cause: str) -> InputError:
        return InputError(self.path, cause)
