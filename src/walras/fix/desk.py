"""A client's requests about single orders: new ones, cancels, replacements and status."""

import time

from walras.fix import terms
from walras.fix.blotter import Blotter
from walras.fix.clerk import Clerk
from walras.fix.message import Fields, Message
from walras.fix.orders import (
    NO_ORDER,
    REJECTED,
    STATUS,
    Ask,
    FixOrder,
    cancel_reject,
    why_rejected,
)
from walras.fix.terms import FLOW_SIDES, Refused
from walras.fix.wire import fields, instant_of
from walras.protocol import Command, Order, pack
from walras.protocol.memo import Memo
from walras.protocol.pacing import Bucket

MAX_ASKS = 100
"""One order's unanswered requests."""


class Desk:
    def __init__(self, clerk: Clerk, command_rate: int) -> None:
        self.suspended: set[str] = set()
        self._clerk = clerk
        self._rate = command_rate
        self._buckets: dict[str, Bucket] = Memo(lambda _: Bucket(command_rate))

    def new_order(self, account: str, message: Message) -> None:
        clerk, body, blotter = self._clerk, message.body, self._clerk.blotters[account]
        name = body["ClOrdID"]
        if self.is_copy(blotter, message):
            return
        number = clerk.store.next_number()
        order = FixOrder(
            f"fix-{number}", account, body["Symbol"], name, number, body["Side"], terms.echoed(body)
        )
        if blotter.is_taken(name):
            order.id, order.status = NO_ORDER, REJECTED
            self._reject(blotter.find(name) or order, _used(), name)
            return
        blotter.use(name, number, order.id)
        try:
            order.qty = terms.quantity(body)
            self.check(blotter, message)
            self.check_market(order.market)
            read = terms.single_order if message.type == "D" else terms.flow_order
            command = read(body, order.market, order.id)
        except Refused as refused:
            order.status = REJECTED
            blotter.note(order)
            self._reject(order, refused, name)
            return
        if isinstance(command, Order):
            order.price = command.price
        else:
            order.weights, order.terms["MultiLegReportingType"] = {}, "3"
        ticket, envelope = clerk.send(account, command)
        clerk.ask(order, Ask("new", name, number, ticket=ticket, envelope=envelope))

    def change(self, account: str, message: Message) -> None:
        """Cancel or replace."""
        clerk, body, blotter = self._clerk, message.body, self._clerk.blotters[account]
        name, original = body["ClOrdID"], body["OrigClOrdID"]
        if self.is_copy(blotter, message):
            return
        order = blotter.find(original)
        ask = Ask("cancel" if message.type == "F" else "replace", name, clerk.store.next_number())
        try:
            if blotter.is_taken(name):
                raise _used()
            blotter.use(name, ask.named, order.id if order else None)
            self.check(blotter, message)
            if order is None:
                raise Refused("unknown_order", "You have no order with that OrigClOrdID.")
            _check_target(blotter, order, body)
            if ask.kind == "replace":
                ask.qty, ask.command = terms.quantity(body), pack(_replacement(order, message))
        except Refused as refused:
            clerk.post(account, "9", cancel_reject(order, ask.kind, name, original, refused))
        else:
            clerk.ask(order, ask)

    def status(self, account: str, message: Message) -> None:
        body = message.body
        more = fields(OrdStatusReqID=body.get("OrdStatusReqID"))
        if (order := self._clerk.blotters[account].find(body["ClOrdID"])) is None:
            order = _no_order(account, body)
            more += fields(OrdRejReason=5, Text="You have no order with that ClOrdID.")
        self._report_status(order, more)

    def mass_status(self, account: str, message: Message) -> None:
        body, scope = message.body, message.body["MassStatusReqType"]
        orders = [
            order
            for order in self._clerk.blotters[account].open.values()
            if (scope == "7" or (scope == "1" and order.market == body.get("Symbol")))
            and is_on_side(order, body.get("Side"))
        ]
        more = fields(MassStatusReqID=body["MassStatusReqID"], TotNumReports=len(orders))
        for count, order in enumerate(orders, 1):
            self._report_status(order, more + fields(LastRptRequested="NY"[count == len(orders)]))
        if not orders:
            why = "No order is open." if scope in "17" else "MassStatusReqType must be 1 or 7."
            more += fields(LastRptRequested="Y", Text=why)
            self._report_status(_no_order(account, body), more)

    # What every request that makes a command goes through.

    def is_copy(self, blotter: Blotter, message: Message) -> bool:
        """A possible duplicate of a known request gets its order's status, and does nothing."""
        name = message.body["ClOrdID"]
        if not (message.may_be_a_copy and blotter.knows(name)):
            return False
        if order := blotter.find(name):
            self._report_status(order)
        return True

    def check(self, blotter: Blotter, message: Message) -> None:
        if blotter.account in self.suspended and message.type not in ("F", "q"):
            raise Refused("forbidden", "Your account is suspended.")
        resent = message.header.get("PossResend") == "Y"
        if resent and instant_of(message.body["TransactTime"]) <= blotter.forgotten:
            raise Refused("stale", "It is too old to tell whether this was received before.")
        if not self._buckets[blotter.account].take(time.monotonic()):
            raise Refused("rate_limited", f"An account may send {self._rate} commands a second.")

    def check_market(self, market: str | None) -> None:
        if market not in self._clerk.lanes:
            known = ", ".join(list(self._clerk.lanes)[:20]) or "none"
            raise Refused("unknown_market", f"Symbol must be one of the markets: {known}.")

    def _reject(self, order: FixOrder, refused: Refused, name: str) -> None:
        exec_id = f"fix-{self._clerk.store.next_number()}"
        report = order.report(REJECTED, exec_id, time.time(), why_rejected(refused), name)
        self._clerk.post(order.account, "8", report)

    def _report_status(self, order: FixOrder, more: str = "") -> None:
        self._clerk.post(order.account, "8", order.report(STATUS, "0", time.time(), more))


def is_on_side(order: FixOrder, side: str | None) -> bool:
    return side is None or FLOW_SIDES.get(side) == FLOW_SIDES.get(order.side)


def _used() -> Refused:
    return Refused("duplicate_id", "That ClOrdID has been used.")


def _no_order(account: str, body: Fields) -> FixOrder:
    market, name = body.get("Symbol", "[N/A]"), body.get("ClOrdID", NO_ORDER)
    return FixOrder(NO_ORDER, account, market, name, 0, body.get("Side", "7"), {}, status=REJECTED)


def _check_target(blotter: Blotter, order: FixOrder, body: Fields) -> None:
    if not order.is_open:
        raise Refused("too_late", "The order has ended.")
    original = body["OrigClOrdID"]
    use = blotter.uses.get(original)
    if original != order.name and (use is None or use.number < order.named):
        raise Refused("superseded", "The order has been replaced: give its last ClOrdID.")
    if body.get("Symbol", order.market) != order.market or not is_on_side(order, body["Side"]):
        raise Refused("bad_amend", "Symbol and Side must be those of the order.")
    if len(order.asks) >= MAX_ASKS:
        raise Refused("busy", f"The order has {MAX_ASKS} requests pending.")


def _replacement(order: FixOrder, message: Message) -> Command:
    if (message.type == "AC") != (order.weights is not None):
        raise Refused("bad_amend", "Message G replaces a single order, and AC a multileg one.")
    if message.type == "G":
        return terms.amendment(message.body, order.market, order.id, order.terms)
    if ("OrderQty" in message.body) != (order.qty is not None):
        raise Refused("unsupported", "A replacement cannot add or remove a flow order's OrderQty.")
    return terms.flow_amendment(message.body, order.market, order.id)
