"""The command for each row of a tape. Pure."""

from walras.protocol import Amend, Cancel, Command, Execute, Grid, Number, Order, Reduce, Side
from walras.protocol.recorded import ADD, CROSS, DELETE, EXECUTE, HIDDEN, MOVE, REDUCE

_SHARES = Grid(Number(1)).numbers
_SIDES: dict[int, Side] = {1: "buy", -1: "sell"}


class Commands:
    """An order's id is `prefix` and its number. A halt has no command: that is the operator's."""

    def __init__(self, market: str, prefix: str) -> None:
        self._market, self._prefix = market, prefix

    def of(
        self, kind: int, order: int, side: int, price: Number, lots: int, taker: int | str
    ) -> Command | None:
        """`taker` stands for the number of a trade's aggressor, and is no order's."""
        market, name = self._market, f"{self._prefix}{order}"
        if kind == ADD:
            return Order(market, name, _SIDES[side], _SHARES[lots], price)
        if kind == DELETE:
            return Cancel(market, name)
        if kind == REDUCE:
            return Reduce(market, name, _SHARES[lots])
        if kind == MOVE:
            return Amend(market, name, price, more=_SHARES[lots] if lots else None)
        if kind in (EXECUTE, HIDDEN, CROSS):
            against = name if kind == EXECUTE else None
            terms = _SIDES.get(-side), _SHARES[lots], price
            return Execute(market, f"{self._prefix}{taker}", *terms, against)
        return None
