"""Mass cancels: one request, a command for each market, and one report when all are answered."""

from msgspec import Struct

from walras.fix.clerk import Clerk
from walras.fix.desk import Desk, is_on_side
from walras.fix.message import Message
from walras.fix.orders import text
from walras.fix.terms import Refused
from walras.fix.wire import fields
from walras.protocol import Cancel, CancelAll, Command

_ONE_MARKET, _ALL = "1", "7"
_REASONS = {"unsupported": 0, "unknown_market": 1}


class MassCancel(Struct, array_like=True):
    """`parts` are its unanswered commands by ticket, each as its market and its envelope.

    `echo` holds the fields that its report repeats. `cancelled` is None if the count is unknown.
    """

    number: int
    account: str
    scope: str
    echo: str
    parts: dict[int, tuple[str, bytes]] = {}
    cancelled: int | None = 0


class MassCancels:
    def __init__(self, clerk: Clerk, desk: Desk) -> None:
        self._clerk = clerk
        self._desk = desk
        stored = clerk.store.take("mass", MassCancel).values()
        self.by_ticket = {ticket: each for each in stored for ticket in each.parts}
        for each in self.by_ticket.values():
            clerk.unanswered[each.account] += 1

    def request(self, account: str, message: Message) -> None:
        clerk, body, blotter = self._clerk, message.body, self._clerk.blotters[account]
        name, scope, side = body["ClOrdID"], body["MassCancelRequestType"], body.get("Side")
        if self._desk.is_copy(blotter, message):
            return
        echo = fields(ClOrdID=name, Symbol=body.get("Symbol"), Side=side)
        mass = MassCancel(clerk.store.next_number(), account, scope, echo)
        try:
            if blotter.is_taken(name):
                raise Refused("duplicate_id", "That ClOrdID has been used.")
            blotter.use(name, mass.number, None)
            self._desk.check(blotter, message)
            if scope not in (_ONE_MARKET, _ALL):
                raise Refused("unsupported", "MassCancelRequestType must be 1 or 7.")
            if scope == _ONE_MARKET:
                self._desk.check_market(body.get("Symbol"))
        except Refused as refused:
            # The standard's `Other`, 99, is no character, so engines refuse it.
            reason = _REASONS.get(refused.code)
            why = fields(MassCancelResponse=0, MassCancelRejectReason=reason, Text=text(refused))
            self._report(mass, why)
            return
        markets = [body["Symbol"]] if scope == _ONE_MARKET else list(clerk.lanes)
        if side is None:
            self._start(mass, [CancelAll(market) for market in markets])
            return
        orders = [o for o in blotter.open.values() if o.market in markets and is_on_side(o, side)]
        self._start(mass, [Cancel(order.market, order.id) for order in orders])

    def cancel_unasked(self, account: str) -> None:
        """Cancel an account's FIX orders, and say why."""
        clerk = self._clerk
        why = fields(Text="Too many reports were waiting for your logon.")
        orders = [o for o in clerk.blotters[account].open.values() if o.market in clerk.lanes]
        mass = MassCancel(clerk.store.next_number(), account, _ALL, why)
        self._start(mass, [Cancel(order.market, order.id) for order in orders])

    def answered(self, ticket: int, cancelled: int | None) -> None:
        mass = self.by_ticket.pop(ticket)
        market, _ = mass.parts.pop(ticket)
        self._clerk.lanes[market].answered(ticket)
        self._clerk.unanswered[mass.account] -= 1
        unknown = cancelled is None or mass.cancelled is None
        mass.cancelled = None if unknown else (mass.cancelled or 0) + (cancelled or 0)
        self._carry_on(mass)

    def _start(self, mass: MassCancel, commands: list[Command]) -> None:
        for command in commands:
            ticket, envelope = self._clerk.send(mass.account, command)
            mass.parts[ticket] = command.market, envelope
            self.by_ticket[ticket] = mass
        self._clerk.unanswered[mass.account] += len(commands)
        self._carry_on(mass)

    def _carry_on(self, mass: MassCancel) -> None:
        self._clerk.store.put(f"mass\0{mass.number}", mass if mass.parts else None)
        if not mass.parts:
            done = fields(MassCancelResponse=mass.scope, TotalAffectedOrders=mass.cancelled)
            self._report(mass, done)

    def _report(self, mass: MassCancel, outcome: str) -> None:
        head = fields(OrderID=f"fix-{mass.number}", MassCancelRequestType=mass.scope)
        self._clerk.post(mass.account, "r", head + mass.echo + outcome)
