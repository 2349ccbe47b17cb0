"""The risk controls of a flow market."""

import math
from collections import defaultdict
from hashlib import blake2b
from typing import NamedTuple

import numpy as np

from walras.matching.flow.fills import fills_at
from walras.matching.flow.holdings import Holdings
from walras.matching.flow.steps import Floats, quantity
from walras.matching.flow.table import OrderTable
from walras.matching.flow.terms import NO_TOTAL, Terms
from walras.matching.flow.universe import Universe
from walras.matching.market import Reject, State
from walras.matching.risk.guard import Guard, outside_band
from walras.protocol import ZERO, Number, OrderId, Posting
from walras.protocol.designs.flow import FlowSettings
from walras.protocol.flow_rule import decimal_of

_NOISE = 1e-12  # Of floats, as a share of the numbers involved.


class _Stake(NamedTuple):
    """What the controls need of an open order. It trades only below `limit`, for `direction`."""

    terms: Terms
    cost: Number
    direction: bytes
    limit: float


class FlowGuard(Guard):
    """An order's limit is its `p_high`. It is counted for its total, or else for one batch."""

    def __init__(self, settings: FlowSettings, universe: Universe) -> None:
        super().__init__(settings, settings.assets, fixed=settings.fixed_band)
        self._settings, self._universe = settings, universe
        self._stakes: dict[str, dict[OrderId, _Stake]] = defaultdict(dict)
        self._committed: dict[str, Number] = defaultdict(Number)
        limit = settings.max_position
        self._holdings = None if limit is None else Holdings(limit, universe)

    def check(self, account: str, order_id: OrderId, terms: Terms, old: Terms | None) -> None:
        """Raises `Reject`. An amendment that only lowers a rate or a total always passes."""
        settings, held = self._settings, self._assets_in(terms)
        if not settings.self_trades and not held.any():
            raise Reject("self_trade", "The portfolio buys just what it sells.")
        if settings.price_band is not None and not (old and _only_shrinks(terms, old)):
            self._check_band(held, terms.p_high, float(settings.price_band))
        if settings.credit is not None:
            before = self._stakes[account][order_id].cost if old else ZERO
            self.check_credit(account, self._cost(terms), self._committed[account] - before, before)
        if self._holdings and not (old and _only_shrinks(terms, old) and old.left != NO_TOTAL):
            others = {
                key: each.terms for key, each in self._stakes[account].items() if key != order_id
            }
            if order_id in self._too_far(account, others | {order_id: terms}):
                reason = f"Your orders could take a position past {settings.max_position}."
                raise Reject("position_limit", reason)

    def note(self, account: str, order_id: OrderId, terms: Terms) -> None:
        """Count an order that was opened or amended."""
        self.forget(account, order_id)
        direction, size = _direction(self._assets_in(terms))
        stake = _Stake(terms, self._cost(terms), direction, terms.p_high / size)
        self._stakes[account][order_id] = stake
        self._committed[account] += stake.cost

    def note_all(self, table: OrderTable) -> None:
        for account in table.accounts:
            for order_id in table.ids(account):
                self.note(account, order_id, table.terms(account, order_id))

    def note_fills(self, table: OrderTable, account: str, ids: list[OrderId]) -> None:
        stakes = self._stakes[account]
        for order_id in ids:
            terms = table.terms(account, order_id)
            cost = self._cost(terms)
            self._committed[account] += cost - stakes[order_id].cost
            stakes[order_id] = stakes[order_id]._replace(terms=terms, cost=cost)

    def forget(self, account: str, order_id: OrderId) -> None:
        if stake := self._stakes[account].pop(order_id, None):
            self._committed[account] -= stake.cost

    def crossed_by(self, account: str, terms: Terms) -> list[OrderId]:
        """The account's orders for the reverse portfolio that could trade in the same batch."""
        if self._settings.self_trades:
            return []
        reverse, size = _direction(-self._assets_in(terms))
        limit = terms.p_high / size
        return [
            order_id
            for order_id, stake in self._stakes[account].items()
            if stake.direction == reverse and stake.limit + limit > _NOISE * abs(limit)
        ]

    def unaffordable(self) -> list[tuple[str, OrderId]]:
        """The orders with no total, newest first, for which the next batch has no credit left."""
        found = []
        for account in sorted(self._stakes) if self._settings.credit is not None else ():
            room = self.room(account, self._committed[account])
            for order_id, stake in reversed(self._stakes[account].items()):
                if room >= 0:
                    break
                if stake.terms.left == NO_TOTAL and stake.cost:
                    found.append((account, order_id))
                    room += stake.cost
        return found

    def overreaching(self) -> list[tuple[str, OrderId]]:
        """The orders with no total whose next batch could break the position limit."""
        found = []
        for account in sorted(self._stakes) if self._holdings else ():
            orders = {key: stake.terms for key, stake in self._stakes[account].items()}
            endless = {key: orders.pop(key) for key in list(orders) if orders[key].left == NO_TOTAL}
            too_far = self._too_far(account, orders | endless) if endless else ()
            found += [(account, key) for key in too_far if key in endless]
        return found

    def pushing_out(self, table: OrderTable, prices: list[float]) -> list[tuple[str, OrderId]]:
        """The orders that would buy an asset above its band at these prices, or sell one below.

        A portfolio's limit does not bound its legs, so the check of each order is not enough.
        """
        if self._settings.price_band is None:
            return []
        reference = self._reference()
        moves = np.array(prices) - reference
        reach = np.abs(reference) * (float(self._settings.price_band) + _NOISE)
        outward = np.sign(moves) * (np.abs(moves) > reach)
        if not outward.any():
            return []
        fills = fills_at(table, self._universe.with_baskets(list(map(decimal_of, prices))))
        trading = table.orders_at(np.flatnonzero(fills))
        return [key for key in trading if (self._assets_in(table.terms(*key)) * outward > 0).any()]

    def post(self, account: str, posting: Posting) -> None:
        super().post(account, posting)
        if self._holdings:
            self._holdings.post(account, posting.positions)

    def save(self) -> State:
        held = self._holdings.positions if self._holdings else {}
        return super().save() | {"positions": {name: own for name, own in held.items() if own}}

    def load(self, state: State) -> None:
        super().load(state)
        for account, own in state["positions"].items():
            self.post(account, Posting(ZERO, {asset: Number(qty) for asset, qty in own.items()}))

    def _too_far(self, account: str, orders: dict[OrderId, Terms]) -> list[OrderId]:
        assert self._holdings
        bought = (
            (key, self._assets_in(terms) * float(self._units(terms)))
            for key, terms in orders.items()
        )
        return self._holdings.too_far(account, bought)

    def _check_band(self, held: Floats, limit: float, share: float) -> None:
        """The band's width goes by what the legs are worth, since long and short ones cancel."""
        legs = (held * self._reference())[held != 0].tolist()
        price, gross = math.fsum(legs), math.fsum(map(abs, legs))
        if abs(limit - price) > gross * (share + _NOISE):
            sign = -1 if max(legs, default=0) < 0 else 1  # A sale, as people state it.
            low, high = (f"{sign * price + way * gross * share:.10g}" for way in (-1, 1))
            raise outside_band("limit", f"{sign * limit:.10g}", low, high)

    def _reference(self) -> Floats:
        return np.array([float(self.reference[asset]) for asset in self._universe.assets])

    def _assets_in(self, terms: Terms) -> Floats:
        """A unit of the portfolio, with its baskets unpacked."""
        universe = self._universe
        held = np.zeros(len(universe.assets))
        for column, weight in terms.weights.items():
            if column < len(held):
                held[column] += weight
            else:
                basket = universe.baskets[column - len(held)]
                held[basket.columns] += weight * basket.weights
        return held

    def _units(self, terms: Terms) -> Number:
        steps = terms.rate if terms.left == NO_TOTAL else terms.left
        return quantity(steps, self._settings.decimals)

    def _cost(self, terms: Terms) -> Number:
        return self._units(terms) * max(terms.p_high, 0.0)


def _direction(held: Floats) -> tuple[bytes, float]:
    """A key that portfolios in the same proportions share, and this one's largest weight."""
    size = float(np.abs(held).max()) or 1.0
    columns = np.flatnonzero(held)
    shares = np.rint(held[columns] / size * 1e9).astype("<i8")
    return blake2b(columns.tobytes() + shares.tobytes(), digest_size=16).digest(), size


def _only_shrinks(new: Terms, old: Terms) -> bool:
    same = (new.weights, new.p_low, new.p_high) == (old.weights, old.p_low, old.p_high)
    return same and new.rate <= old.rate and (old.left == NO_TOTAL or new.left <= old.left)
