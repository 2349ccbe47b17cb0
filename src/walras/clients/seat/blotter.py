"""An account's own record: open orders, cash and positions, kept from its private events."""

from collections import defaultdict

from walras.protocol import (
    Accepted,
    Balance,
    Command,
    OpenOrder,
    Order,
    OrderId,
    PrivateEvent,
    Rejected,
    Side,
)


class Blotter:
    """An order counts as open from the moment that it is sent, so a bot does not send it twice."""

    def __init__(self) -> None:
        self.balance = Balance()
        self._open: dict[str, dict[OrderId, OpenOrder]] = defaultdict(dict)
        self._sent: dict[str, dict[OrderId, OpenOrder]] = defaultdict(dict)

    def open_orders(self, market: str) -> list[OpenOrder]:
        return list((self._open[market] | self._sent[market]).values())

    def side_of(self, market: str, order_id: OrderId) -> Side | None:
        order = self._open[market].get(order_id) or self._sent[market].get(order_id)
        return order.side if order else None

    def sent(self, command: Command) -> None:
        if type(command) is Order:
            order = OpenOrder(command.id, command.side, command.qty, command.price)
            self._sent[command.market][command.id] = order
        elif command.creates_order:
            order_id, side, qty, price = (getattr(command, name, None) for name in _TERMS)
            assert order_id is not None
            self._sent[command.market][order_id] = OpenOrder(order_id, side, qty, price)

    def forget(self, command: Command) -> None:
        """Stop waiting for a command's answer."""
        if command.creates_order:
            self._sent[command.market].pop(getattr(command, "id", ""), None)

    def apply(self, event: PrivateEvent, instrument: str) -> None:
        event.update(self._open[event.market])
        if type(event) is Accepted or type(event) is Rejected:
            if event.id is not None:
                self._sent[event.market].pop(event.id, None)
        elif event.posts:
            self.balance.apply(event, instrument)


_TERMS = ("id", "side", "qty", "price")
