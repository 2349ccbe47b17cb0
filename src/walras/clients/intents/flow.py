"""Intents as flow orders."""

from typing import Any

from walras.clients.intents.dialects import Dialect, dialect
from walras.clients.intents.intents import Ladder, Need, Working
from walras.clients.seat.bot import Bot
from walras.clients.seat.terms import flow_limits, flow_order, sole_asset
from walras.protocol import Number, OrderId, Side, number
from walras.protocol.designs.flow import FlowAmend, FlowSettings


@dialect("flow")
class FlowDialect(Dialect):
    """Demand curves. Each intent is one flow order."""

    rules = ("pace", "taper", "blind")

    def __init__(self, bot: Bot) -> None:
        super().__init__(bot)
        settings = self.book.settings
        assert isinstance(settings, FlowSettings)
        self._settings, self._tick = settings, float(settings.tick)
        self.instrument = sole_asset(settings)

    def work(self, need: Need, value: float) -> None:
        """Trade at a multiple of the pace that would finish in time, and slower at worse prices."""
        tactics, share = need.tactics, need.concession
        batches = (need.deadline - self.bot.now) / self._settings.interval
        rate = need.left * min(tactics.pace / max(batches, 1), 1) if need.urgency < 1 else need.left
        worst = need.price(value, share + tactics.taper * max(tactics.closing - share, 0))
        width = max(abs(worst - need.price(value, share)), self._tick)
        # Only a new step, or a move of a tick, is worth a message.
        terms = need.urgency, round(worst / self._tick)
        if need.working is None:
            sent = self._send(need.side, worst, width, rate, need.left, need.deadline)
            need.working = Working(self.market, sent, terms)
        elif need.working.terms not in (None, terms):
            self._amend(need.working.id, need.side, worst, width, rate=rate)
            need.working = need.working._replace(terms=terms)

    def quote(self, ladder: Ladder, *, refill: bool) -> None:
        """The ladder becomes a straight line with the same depth."""
        side, width, depth = ladder.side, ladder.levels * ladder.step, ladder.levels * ladder.size
        sizes = {order.id: order.qty for order in self.bot.open_orders(self.market)}
        known, terms = self.quotes.get((side, 0)), round(ladder.best / self._tick)
        if known and known.id in sizes:
            short = refill and sizes[known.id] != _amount(depth)
            if not depth:
                self.bot.cancel(self.market, known.id)
            elif short or terms != known.terms:
                self._amend(known.id, side, ladder.best, width, **{"total": depth} if short else {})
            self.quotes[side, 0] = known._replace(terms=terms)
        elif refill and depth:
            sent = self._send(side, ladder.best, width, depth, depth, None)
            self.quotes[side, 0] = Working(self.market, sent, terms)

    def take(self, side: Side, qty: float, limit: float) -> None:
        """For one batch."""
        if self.blind:
            self._send(side, limit, self._tick, qty, qty, self.bot.now + self._settings.interval)

    def _send(
        self,
        side: Side,
        worst: float,
        width: float,
        rate: float,
        total: float,
        expires: float | None,
    ) -> OrderId:
        order_id, amounts = self.bot.new_id(), (_amount(rate), _amount(total))
        self.bot.send(flow_order(self._settings, order_id, side, worst, width, *amounts, expires))
        return order_id

    def _amend(self, id: OrderId, side: Side, worst: float, width: float, **amounts: float) -> None:
        terms: dict[str, Any] = {name: _amount(amount) for name, amount in amounts.items()}
        low, high = flow_limits(side, worst, width)
        self.bot.send(FlowAmend(self.market, id, p_low=low, p_high=high, **terms))


def _amount(qty: float) -> Number:
    return number(max(round(qty, 9), 1e-9))
