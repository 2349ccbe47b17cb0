"""From a market's events to execution reports.

A market answers an order's requests in turn, so an answer belongs to the oldest. That needs no
receipts, which the archive lacks.
"""

from typing import Any

from walras.fix.clerk import Clerk, is_reached
from walras.fix.orders import (
    CANCELED,
    EXPIRED,
    FILLED,
    NEW,
    PENDING_NEW,
    REJECTED,
    REPLACED,
    RESTATED,
    TRADE,
    FixOrder,
    cancel_reject,
    rounded,
    why_rejected,
)
from walras.fix.terms import FLOW_SIDES, Refused
from walras.fix.wire import as_value, fields, timestamp
from walras.protocol import (
    SIGN,
    ZERO,
    Accepted,
    Amended,
    Batch,
    Cancelled,
    Event,
    Fill,
    Number,
    Orders,
    Rejected,
    Settings,
    Triggered,
)
from walras.protocol.designs.flow import FlowFills, FlowSettings

_CHANGES = ("amend", "flow_amend", "reduce", "cancel")
_MISSED = "Reports on this order were lost with the exchange's record."


class Reporter:
    def __init__(self, clerk: Clerk) -> None:
        self._clerk = clerk
        self._handlers: dict[type, Any] = {
            Accepted: self._accepted,
            Amended: self._amended,
            Cancelled: self._cancelled,
            Rejected: self._rejected,
            **dict.fromkeys((Fill, *Fill.__subclasses__()), self._filled),
            Triggered: self._triggered,
        }

    def take(self, settings: Settings, events: list[Any]) -> None:
        blotters = self._clerk.blotters
        for event in events:
            if event.public or event.account not in blotters:
                continue
            if (kind := type(event)) is FlowFills and isinstance(settings, FlowSettings):
                batch = next(e for e in events if type(e) is Batch and e.number == event.number)
                self._flow_fills(event, settings, batch.prices or {})
            elif kind is Orders:
                self._recount(event)
            elif (handle := self._handlers.get(kind)) and (order := self._open(event, event.id)):
                handle(order, event)

    def _open(self, event: Any, id: Any) -> FixOrder | None:
        order = self._clerk.blotters[event.account].orders.get(id)
        return order if order and order.is_open and order.market == event.market else None

    def _accepted(self, order: FixOrder, event: Accepted) -> None:
        if order.status == PENDING_NEW:
            self._clerk.answer(order)
            order.status = NEW
            _take_terms(order, event)
            self._report(order, NEW, event)

    def _amended(self, order: FixOrder, event: Amended) -> None:
        _take_terms(order, event)
        if order.asks and order.asks[0].kind == "replace":
            self._report(order, REPLACED, event, self._grant(order))
        else:
            why = fields(ExecRestatementReason=99, Text="Amended outside this session.")
            self._report(order, RESTATED, event, why)

    def _cancelled(self, order: FixOrder, event: Cancelled) -> None:
        ask = order.asks[0] if order.asks and event.reason == "requested" else None
        if ask and is_reached(order, ask):
            order.qty, order.status = order.filled, FILLED
            self._report(order, REPLACED, event, self._grant(order))
        else:
            order.status = EXPIRED if event.reason == "expired" else CANCELED
            asked = ask and ask.kind == "cancel"
            why = self._grant(order) if asked else fields(Text=as_value(event.reason))
            self._report(order, order.status, event, why)

    def _filled(self, order: FixOrder, event: Fill) -> None:
        order.fill(event.qty, event.price, last=not event.left)
        more = fields(LastQty=event.qty, LastPx=event.price, LastLiquidityInd=2 - event.maker)
        if event.fee:
            more += fields(Commission=event.fee, CommType=3)
        self._report(order, TRADE, event, more)

    def _rejected(self, order: FixOrder, event: Rejected) -> None:
        clerk, refused = self._clerk, Refused(event.code, event.reason)
        if not order.asks or (order.asks[0].kind != "new") != (event.command in _CHANGES):
            return
        ask = clerk.answer(order)
        if ask.kind == "new":
            order.status = REJECTED
            self._report(order, REJECTED, event, why_rejected(refused))
            return
        if is_reached(order, ask) and event.command != "cancel":  # Fills overtook it.
            ask.ticket = 0
            order.asks.insert(0, ask)
            clerk.unanswered[order.account] += 1
        else:
            body = cancel_reject(order, ask.kind, ask.name, order.name, refused)
            clerk.post(order.account, "9", body)
        self._carry_on(order)

    def _triggered(self, order: FixOrder, event: Triggered) -> None:
        why = fields(ExecRestatementReason=8, WorkingIndicator="Y", Text="The stop was reached.")
        self._report(order, RESTATED, event, why)

    def _flow_fills(
        self, event: FlowFills, market: FlowSettings, prices: dict[str, Number]
    ) -> None:
        for id, bought, left in zip(event.ids, event.qtys, event.left, strict=True):
            if (order := self._open(event, id)) is None:
                continue
            qty, price, legs = Number(bought), ZERO, []
            for name, text in (order.weights or {}).items():
                parts = market.baskets.get(name, {name: 1})
                weight, each = Number(text), sum((prices[a] * w for a, w in parts.items()), ZERO)
                price += weight * each
                leg = fields(LegSymbol=name, LegRatioQty=abs(weight), LegSide=1 + (weight < 0))
                legs.append(
                    leg + fields(LegQty=rounded(abs(weight) * qty), LegLastPx=rounded(each))
                )
            order.fill(qty, price, last=left == "0")
            more = fields(LastQty=qty, LastPx=rounded(price), NoLegs=len(legs)) + "".join(legs)
            self._report(order, TRADE, event, more, f"-{order.id}")

    def _recount(self, event: Orders) -> None:
        """The market's own list differs only if events were missed."""
        listed = {each.id: each for each in event.orders}
        for order in list(self._clerk.blotters[event.account].open.values()):
            if order.market != event.market or order.status == PENDING_NEW:
                continue
            if (real := listed.get(order.id)) is None:
                order.status = CANCELED
                self._report(order, CANCELED, event, fields(Text=_MISSED), f"-{order.id}")
            elif real.qty is not None and real.qty != order.leaves:
                order.qty = order.filled + real.qty
                why = fields(ExecRestatementReason=99, Text=_MISSED)
                self._report(order, RESTATED, event, why, f"-{order.id}")

    def _grant(self, order: FixOrder) -> str:
        """The order takes the ClOrdID of its oldest request."""
        ask, original = self._clerk.answer(order), order.name
        self._clerk.blotters[order.account].rename(order, ask.name, ask.named)
        return fields(OrigClOrdID=original)

    def _report(
        self, order: FixOrder, kind: str, event: Event, more: str = "", part: str = ""
    ) -> None:
        exec_id = f"{event.market}-{event.seq}{part}"
        self._clerk.post(order.account, "8", order.report(kind, exec_id, event.t, more))
        self._carry_on(order)

    def _carry_on(self, order: FixOrder) -> None:
        clerk = self._clerk
        while order.asks and not order.is_open:
            ask, late = clerk.answer(order), Refused("too_late", "The order has ended.")
            clerk.post(
                order.account, "9", cancel_reject(order, ask.kind, ask.name, order.name, late)
            )
        clerk.send_due(order)
        clerk.blotters[order.account].note(order)


def _take_terms(order: FixOrder, event: Accepted | Amended) -> None:
    order.qty = None if event.qty is None else order.filled + event.qty
    order.price = event.price
    if order.weights is not None and (details := event.details):
        sign = SIGN[FLOW_SIDES[order.side]]
        order.weights = {name: str(Number(w) * sign) for name, w in details["weights"].items()}
        order.rate = Number(details["rate"])
        if "expires" in details:
            order.terms.pop("ExpireDate", None)
            order.terms |= {"TimeInForce": "6", "ExpireTime": timestamp(details["expires"])}
