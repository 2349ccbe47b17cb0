"""An order as its FIX client knows it, and the messages that report on it."""

from decimal import Context

from msgspec import Struct

from walras.fix.terms import Refused
from walras.fix.wire import as_value, fields, timestamp
from walras.protocol import ZERO, Number

# Each is an OrdStatus, an ExecType or both.
NEW, PARTLY_FILLED, FILLED, CANCELED, REPLACED = "0", "1", "2", "4", "5"
PENDING_CANCEL, REJECTED, PENDING_NEW, EXPIRED, RESTATED = "6", "8", "A", "C", "D"
PENDING_REPLACE, TRADE, STATUS = "E", "F", "I"

NO_ORDER = "NONE"

_OTHER = 99
_ORDER_REASONS = {
    "unknown_market": 1,
    "unknown_asset": 1,
    "halted": 2,
    "no_session": 2,
    "duplicate_id": 6,
    **dict.fromkeys(("size_limit", "position_limit", "open_order_limit", "credit_limit"), 3),
    "stale": 8,
    "unsupported": 11,
    "bad_qty": 13,
}
_CANCEL_REASONS = {"too_late": 0, "unknown_order": 1, "duplicate_id": 6}
_FIX_FLOAT = Context(prec=15)  # The digits that the standard obliges every engine to hold.


class Ask(Struct, array_like=True):
    """A request that its market has yet to answer: `kind` is `new`, `replace` or `cancel`.

    `name` is its ClOrdID, which was the account's `named`th. A replacement wants `qty` in all, and
    its packed `command` leaves the quantity out. `envelope` is set once it is on its way.
    """

    kind: str
    name: str
    named: int
    command: bytes = b""
    qty: Number | None = None
    ticket: int = 0
    envelope: bytes = b""


class FixOrder(Struct, array_like=True):
    """`name` is the last ClOrdID that was accepted. `qty` includes what has `filled`, for `cost`.

    A flow order has `weights` and a `rate`, and may have no `qty`.
    """

    id: str
    account: str
    market: str
    name: str
    named: int
    side: str
    terms: dict[str, str]
    qty: Number | None = None
    price: Number | None = None
    status: str = PENDING_NEW
    filled: Number = ZERO
    cost: str = "0"
    asks: list[Ask] = []
    weights: dict[str, str] | None = None
    rate: Number = ZERO

    @property
    def is_open(self) -> bool:
        return self.status in (PENDING_NEW, NEW, PARTLY_FILLED)

    @property
    def leaves(self) -> Number:
        """With no total, what the next batch may trade."""
        if not self.is_open:
            return ZERO
        return self.rate if self.qty is None else self.qty - self.filled

    @property
    def shown_status(self) -> str:
        """A pending cancel or replacement goes before what has filled."""
        if self.asks and self.status != PENDING_NEW:
            return PENDING_CANCEL if self.asks[-1].kind == "cancel" else PENDING_REPLACE
        return self.status

    def fill(self, qty: Number, price: Number, *, last: bool) -> None:
        self.filled += qty
        self.cost = str(Number(self.cost) + qty * price)
        self.status = FILLED if last else PARTLY_FILLED

    def report(self, kind: str, exec_id: str, t: float, more: str = "", name: str = "") -> str:
        """The body of an ExecutionReport."""
        mean = rounded(Number(self.cost) / self.filled) if self.filled else 0
        return (
            f"37={self.id}\x0111={name or self.name}\x0117={exec_id}\x01150={kind}\x01"
            f"39={self.shown_status if kind == STATUS else self.status}\x01"
            f"55={self.market}\x0154={self.side}\x01"
            f"{fields(OrderQty=self.qty, Price=self.price, **self.terms)}"
            f"151={self.leaves!s}\x0114={self.filled!s}\x016={mean!s}\x0160={timestamp(t)}\x01{more}"
        )


def rounded(value: Number) -> Number:
    return Number(_FIX_FLOAT.plus(value))


def text(refused: Refused) -> str | None:
    return as_value(f"{refused.code}: {refused.reason}")


def why_rejected(refused: Refused) -> str:
    return fields(OrdRejReason=_ORDER_REASONS.get(refused.code, _OTHER), Text=text(refused))


def cancel_reject(
    order: FixOrder | None, kind: str, name: str, original: str, refused: Refused
) -> str:
    """The body of an OrderCancelReject."""
    return fields(
        OrderID=order.id if order else NO_ORDER,
        ClOrdID=name,
        OrigClOrdID=original,
        OrdStatus=order.status if order else REJECTED,
        CxlRejResponseTo=1 if kind == "cancel" else 2,
        CxlRejReason=_CANCEL_REASONS.get(refused.code, _OTHER),
        Text=text(refused),
    )
