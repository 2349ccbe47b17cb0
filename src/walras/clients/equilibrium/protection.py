"""A trader in the CDS market before default: Du and Zhu (2017), section IV.C."""

from typing import Annotated

import numpy as np
from msgspec import Meta

from walras.clients.equilibrium.cds import SmallTrader
from walras.clients.equilibrium.seating import take_market
from walras.clients.seat.bounds import Share
from walras.protocol import SIGN
from walras.protocol.designs.call import CallSettings

REQUESTS = 201
"""How many sizes of request it considers."""

MAX_RUNGS = 2_000


class ProtectionTrader(SmallTrader):
    """Bids for protection in a `call` market, each `step` of it at what that step is worth.

    It knows no formula for its position. It `expects` a price of bonds in the high state, and the
    mirror image in the low, and values a position by its utility (5). If `restricted`, as under
    the ISDA rules, that counts the requests which the position will allow.
    """

    expects: Share = 0.7
    restricted: bool = True
    step: Annotated[float, Meta(ge=0.001)] = 0.02

    def on_start(self) -> None:
        take_market(self, CallSettings)
        for side, sign in SIGN.items():
            before = self.utility(0.0)
            for rung in range(1, MAX_RUNGS):
                after = self.utility(sign * rung * self.step)
                price, before = sign * (after - before) / self.step, after
                # Protection is worth from 0 to 1, so no other price can matter.
                if price <= 0 if side == "buy" else price >= 1:
                    break
                limit = min(max(price, float(self.book().settings.tick)), 1.0)
                self.order(self.market, side, self.step * self.face, limit, tif="ioc")

    def utility(self, position: float) -> float:
        """Expected, and before paying for the protection."""
        costs = self.trading_cost * abs(position) + self.position_cost * position**2 / 2
        payout = (1 - (self.value_high + self.value_low) / 2) * position
        bonds = self._from_bonds(position) if self.restricted else 0.0
        return self.benefit * position - costs + self.default_probability * (payout + bonds)

    def _from_bonds(self, position: float) -> float:
        """Its gain in the auction, if it makes the best request once it knows its own value."""
        prices = self.expects, self.value_high + self.value_low - self.expects
        requests, total = np.linspace(0, -position, REQUESTS), 0.0
        for worth, chance in (self.value_high, self.m), (self.value_low, 1 - self.m):
            gains = np.zeros(REQUESTS)
            # In the high state it can then only sell, and in the low state only buy.
            for price, weight, reach in (
                (prices[0], chance, np.minimum),
                (prices[1], 1 - chance, np.maximum),
            ):
                bonds = reach(requests, (worth - price) / self.bond_cost)
                gains += weight * bonds * (worth - price - self.bond_cost * bonds / 2)
            total += float(gains.max()) / 2
        return total
