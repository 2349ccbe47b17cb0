"""Checks an account's fills against the public prices, to the last digit.

Budish, Cramton, Kyle, Lee and Malec (2022), section 6: traders can infer from their own orders
and the history of prices exactly what they should have traded.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from walras.protocol import (
    ZERO,
    Batch,
    Event,
    Number,
    OpenOrder,
    OrderId,
    PrivateEvent,
    Settings,
)
from walras.protocol.designs.flow import FlowFills, FlowSettings
from walras.protocol.flow_rule import decimal_of, demand, portfolio_price, weighted


class Discrepancy(NamedTuple):
    """Something in a batch is not as the prices imply, or could not be checked."""

    batch: int
    what: str
    expected: Number | None = None
    reported: Number | None = None


class Audit:
    """Takes a market's `batch` events and one account's own events, in order of `seq`.

    They must begin before the account's first open order, or with an `orders` event.
    """

    def __init__(self, settings: Settings, account: str) -> None:
        if not isinstance(settings, FlowSettings):
            raise ValueError(f"{settings.name} is a {settings.design} market, not a flow market")
        self.settings, self.account = settings, account
        self.batches = 0
        self.fills = 0
        """How many were due, in the `batches` checked."""
        self.discrepancies: list[Discrepancy] = []
        self._step = Number(f"1e-{settings.decimals}")
        self._baskets = {
            basket: {asset: decimal_of(float(weight)) for asset, weight in weights.items()}
            for basket, weights in settings.baskets.items()
        }
        self._orders: dict[OrderId, OpenOrder] = {}
        self._report: FlowFills | None = None
        self._number: int | None = None

    @property
    def ok(self) -> bool:
        return not self.discrepancies

    def apply(self, event: Event) -> None:
        """Take the next event. Those of other markets and accounts are passed over."""
        if event.market != self.settings.name:
            return
        if isinstance(event, Batch):
            self._check(event)
        elif isinstance(event, PrivateEvent) and event.account == self.account:
            self.finish()
            if isinstance(event, FlowFills):
                self._report = event
            else:
                event.update(self._orders)

    def finish(self) -> None:
        """A report that still waits for its batch's prices counts as a discrepancy."""
        if report := self._report:
            self.discrepancies.append(Discrepancy(report.number, "fills without prices"))
            report.update(self._orders)
            self._report = None

    def _check(self, batch: Batch) -> None:
        if self._number is not None and batch.number != self._number + 1:
            self.discrepancies.append(Discrepancy(self._number + 1, "a missing batch"))
        if self._report and (self._report.number != batch.number or not batch.prices):
            self.finish()
        report, self._report, self._number = self._report, None, batch.number
        self.batches += 1
        if batch.prices:
            due = self._figures_due(batch.prices)
            reported = _figures_of(report) if report else {}
            for what in due | reported:
                expected, actual = due.get(what, ZERO), reported.get(what, ZERO)
                if expected != actual:
                    self.discrepancies.append(Discrepancy(batch.number, what, expected, actual))
        if report:
            report.update(self._orders)

    def _figures_due(self, published: Mapping[str, Number]) -> dict[str, Number]:
        prices: dict[str, Decimal] = dict(published)
        for basket, weights in self._baskets.items():
            prices[basket] = _price(weights, prices)
        figures: dict[str, Number] = {}
        held: Counter[str] = Counter()
        for order in self._orders.values():
            terms: dict[str, Any] = order.details or {}
            weights = {name: Decimal(weight) for name, weight in terms["weights"].items()}
            rate = Number(terms["rate"])
            most = int((rate if order.qty is None else min(rate, order.qty)) / self._step)
            low, high = Decimal(terms["p_low"]), Decimal(terms["p_high"])
            if steps := demand(most, low, high, _price(weights, prices)):
                self.fills += 1
                figures[_FILL.format(order.id)] = bought = self._step * steps
                if order.qty is not None:
                    figures[_LEFT.format(order.id)] = order.qty - bought
                held.update({name: weighted(steps, weight) for name, weight in weights.items()})
        for basket, weights in self._baskets.items():
            if units := held.pop(basket, 0):
                held.update({asset: weighted(units, weight) for asset, weight in weights.items()})
        figures |= {_POSITION.format(asset): self._step * steps for asset, steps in held.items()}
        cost = sum((published[asset] * steps for asset, steps in held.items()), ZERO)
        return figures | {"cash": -cost * self._step}


def audit(settings: Settings, account: str, events: Iterable[Event]) -> Audit:
    """Audit a record of events, which may be in any order and may hold an event twice."""
    result = Audit(settings, account)
    by_seq = {event.seq: event for event in events if event.market == settings.name}
    for seq in sorted(by_seq):
        result.apply(by_seq[seq])
    result.finish()
    return result


_FILL, _LEFT, _POSITION = "fill of order {!r}", "rest of order {!r}", "position in {}"


def _price(weights: Mapping[str, Decimal], prices: Mapping[str, Decimal]) -> Decimal:
    return portfolio_price((weight, prices[name]) for name, weight in weights.items())


def _figures_of(report: FlowFills) -> dict[str, Number]:
    figures = {_POSITION.format(asset): Number(qty) for asset, qty in report.positions.items()}
    for order_id, qty, left in zip(report.ids, report.qtys, report.left, strict=True):
        fill = _FILL.format(order_id)
        figures[fill] = figures.get(fill, ZERO) + Number(qty)
        if left is not None:
            figures[_LEFT.format(order_id)] = Number(left)
    return figures | {"cash": report.cash}
