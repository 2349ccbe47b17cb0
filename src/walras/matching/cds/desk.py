"""Taking sealed submissions: which are valid, and when each may be sent or withdrawn."""

from msgspec.structs import replace

from walras.matching.cds.guard import CdsGuard
from walras.matching.cds.stage_two import Bounds
from walras.matching.cds.submissions import Entry, Quote, Submission, Submissions
from walras.matching.market import Reject
from walras.matching.risk import GuardedMarket
from walras.matching.units import steps_on
from walras.protocol import (
    ZERO,
    Accepted,
    Amend,
    Amended,
    Cancel,
    CancelAll,
    Cancelled,
    Grid,
    Number,
    OpenOrder,
    Order,
    Reduce,
    Side,
)
from walras.protocol.designs.cds import (
    CdsGetRole,
    CdsQuote,
    CdsRequest,
    CdsRole,
    CdsSettings,
    Stage,
)


class Desk(GuardedMarket[CdsSettings, CdsGuard]):
    """The half of the auction that faces its participants. The design adds the stages.

    `in_force` are the market's settings, with any terms that the operator has replaced.
    """

    def __init__(self, settings: CdsSettings, opened: float = 0.0) -> None:
        super().__init__(settings, opened, CdsGuard)
        self.tick, self.lot = Grid(settings.tick), Grid(settings.lot)
        self.prices, self.quantities = self.tick.numbers, self.lot.numbers
        self.lots = steps_on(self.lot, "quantity")
        self._signed_ticks = steps_on(self.tick, "price", signed=True)
        self.in_force = settings
        self.stage: Stage = "waiting"
        self.sides: list[Side] = []
        self.bounds = Bounds()
        self.midpoint: int | None = None
        self.adjustments: dict[str, Number] = {}
        self.submissions = Submissions()

    def ticks(self, price: Number) -> int:
        ticks = self._signed_ticks[price]
        if ticks < 0:
            raise Reject("bad_price", f"A price cannot be negative, and {price} is.")
        if self.guard and (band := self.guard.band(self.midpoint if self.stage == "two" else None)):
            band.check(price)
        return ticks

    def on_cds_get_role(self, account: str, command: CdsGetRole) -> None:
        self.emit(CdsRole, account, self._is_dealer(account), self._position(account))

    def on_cds_quote(self, account: str, command: CdsQuote) -> None:
        self._require_stage("one", "Quotes")
        if not self._is_dealer(account):
            raise Reject("not_dealer", "Only the auction's dealers may quote.")
        bid, offer, widest = command.bid, command.offer, self.in_force.max_spread
        quote = Quote(account, command.id, self.ticks(bid), self.ticks(offer))
        if bid >= offer:
            raise Reject("crossed_quote", f"The bid, {bid}, must be below the offer, {offer}.")
        if widest is not None and offer - bid > widest:
            reason = f"The spread, {offer - bid}, is wider than the maximum spread, {widest}."
            raise Reject("wide_quote", reason)
        # Last, so that a dealer learns that a new quote is sound before cancelling the old.
        if any(isinstance(each, Quote) for each in self.submissions.of(account)):
            raise Reject("second_quote", "Each dealer gives one quote, and this one already has.")
        self._accept(quote)

    def on_cds_request(self, account: str, command: CdsRequest) -> None:
        self._require_stage("one", "Physical settlement requests")
        request = Entry(account, command.id, "request", command.side, self.lots[command.qty])
        self._check_position(request, request.lots)
        self._accept(request)

    def on_order(self, account: str, command: Order) -> None:
        side = command.side
        if command.price is None:
            reason = "An order needs a price. To trade at any, send `cds_request` in stage one."
            raise Reject("bad_order", reason)
        if command != Order(command.market, command.id, side, command.qty, command.price):
            raise Reject("unsupported", "A cds market takes only plain limit orders.")
        self._require_stage("two", "Limit orders")
        if side not in self.sides:
            reason = f"The open interest is to {side}, and limit orders must be opposite to it."
            raise Reject("wrong_side", reason)
        price = self.bounds.reprice(side, self.ticks(command.price))
        self._accept(Entry(account, command.id, "limit", side, self.lots[command.qty], price))

    def on_amend(self, account: str, command: Amend) -> None:
        old = self._find_sealed(account, command)
        if isinstance(old, Quote):
            raise Reject("bad_amend", "To change a quote, cancel it and send another.")
        if command.more is not None:
            if command.qty is not None:
                raise Reject("bad_amend", "An amendment has `qty` or `more`, not both.")
            command = replace(command, qty=self.quantities[old.lots] + command.more)
        if command.price is None and command.qty is None:
            raise Reject("bad_amend", "An amendment needs a price, a quantity or both.")
        new = old if command.qty is None else replace(old, lots=self.lots[command.qty])
        if old.kind == "request":
            if command.price is not None:
                raise Reject("bad_amend", "A physical settlement request has no price.")
            self._check_position(new, new.lots - old.lots)
        elif command.price is not None:
            new = replace(new, price=self.bounds.reprice(new.side, self.ticks(command.price)))
        self._check_risk(new)
        if new.price != old.price or new.lots > old.lots:
            self.submissions.remove(old)  # It loses its place in the order of receipt.
        self.submissions.put(new)
        shown = self._as_open_order(new)
        self.emit(Amended, account, new.id, shown.qty, shown.price)

    def on_reduce(self, account: str, command: Reduce) -> None:
        old, cut = self._find_sealed(account, command), self.lots[command.qty]
        if isinstance(old, Entry) and cut >= old.lots:
            self.withdraw(old, "requested")
        else:
            self.on_amend(account, Amend(self.name, command.id, more=-command.qty))

    def on_cancel(self, account: str, command: Cancel) -> None:
        self.withdraw(self._find_sealed(account, command), "requested")

    def on_cancel_all(self, account: str, command: CancelAll) -> None:
        for submission in self.submissions.of(account):
            if not self._is_binding(submission):
                self.withdraw(submission, "requested")

    def open_orders(self, account: str) -> list[OpenOrder]:
        return [self._as_open_order(each) for each in self.submissions.of(account)]

    def withdraw(self, submission: Submission, reason: str) -> None:
        self.submissions.remove(submission)
        qty = self._as_open_order(submission).qty
        self.emit(Cancelled, submission.account, submission.id, qty, reason)

    def _accept(self, submission: Submission) -> None:
        self._check_risk(submission)
        self.submissions.add(submission)
        order, account = self._as_open_order(submission), submission.account
        self.emit(Accepted, account, order.id, order.side, order.qty, order.price, order.details)

    def _check_risk(self, new: Submission) -> None:
        if self.guard:
            owed = self.adjustments.get(new.account, ZERO) if self.stage == "two" else ZERO
            own = self.submissions.of(new.account)
            self.guard.check(new, own, self.in_force.quotation_amount, owed)

    def _as_open_order(self, submission: Submission) -> OpenOrder:
        if isinstance(submission, Quote):
            bid, offer = self.prices[submission.bid], self.prices[submission.offer]
            details = {"kind": "quote", "bid": str(bid), "offer": str(offer)}
            return OpenOrder(submission.id, None, self.in_force.quotation_amount, None, details)
        qty = self.quantities[submission.lots]
        price = None if submission.price is None else self.prices[submission.price]
        return OpenOrder(submission.id, submission.side, qty, price, {"kind": submission.kind})

    def _is_dealer(self, account: str) -> bool:
        return self.in_force.dealers is None or account in self.in_force.dealers

    def _position(self, account: str) -> Number | None:
        positions = self.in_force.positions
        return None if positions is None else positions.get(account, ZERO)

    def _is_binding(self, submission: Submission) -> bool:
        return self.stage == "two" and isinstance(submission, Entry) and submission.kind != "limit"

    def _find_sealed(self, account: str, command: Amend | Cancel | Reduce) -> Submission:
        submission = self.submissions.find(account, command.id)
        if self._is_binding(submission):
            raise Reject("binding", "Quotes and requests are binding once stage one has ended.")
        return submission

    def _require_stage(self, stage: Stage, what: str) -> None:
        if self.stage != stage:
            under_way = self.stage in ("one", "two")
            now = f"this is stage {self.stage}" if under_way else "no auction is under way"
            raise Reject("wrong_stage", f"{what} belong to stage {stage}, and {now}.")

    def _check_position(self, request: Entry, added_lots: int) -> None:
        """A protection buyer delivers bonds and a seller takes them, each up to its position."""
        position = self._position(request.account)
        if position is None:
            return
        if not position:
            raise Reject("position_limit", "A request needs a CDS position, and there is none.")
        holder, side = ("buyer", "sell") if position > 0 else ("seller", "buy")
        if request.side != side:
            rule = "A request must be opposite to the CDS position"
            raise Reject("wrong_side", f"{rule}: a protection {holder} may only {side}.")
        own = self.submissions.of(request.account)
        total = self.quantities[added_lots + sum(e.lots for e in own if isinstance(e, Entry))]
        if total > abs(position):
            reason = f"Requests for {total} are larger than the CDS position, {abs(position)}."
            raise Reject("position_limit", reason)
