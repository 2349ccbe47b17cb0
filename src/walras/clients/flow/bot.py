"""A bot for flow markets."""

from collections.abc import Callable

from walras.clients.flow.orders import Schedule
from walras.clients.flow.portfolios import Portfolio, weights_of
from walras.clients.seat.bot import Bot
from walras.protocol import OrderId
from walras.protocol.designs.flow import FlowSettings


class FlowBot(Bot):
    """Trades in one flow market: by default, the first."""

    def watches(self) -> list[str]:
        return [self.settings.name]

    # What it can see.

    @property
    def settings(self) -> FlowSettings:
        if not self.market:
            books = self._seat.books.values()
            flows = (book.market for book in books if isinstance(book.settings, FlowSettings))
            self.market = next(flows, "")
        settings = self.book().settings
        if not isinstance(settings, FlowSettings):
            raise LookupError(f"{type(self).__name__} needs a flow market: {settings.name} is not")
        return settings

    def assets_in(self, portfolio: Portfolio) -> dict[str, float]:
        """A portfolio's weights on the assets, with baskets unpacked."""
        settings = self.settings
        assets: dict[str, float] = {}
        for name, weight in weights_of(portfolio).items():
            if name not in settings.assets and name not in settings.baskets:
                raise LookupError(f"{settings.name} has no asset or basket {name!r}")
            for asset, part in settings.baskets.get(name, {name: 1}).items():
                assets[asset] = assets.get(asset, 0.0) + float(weight) * float(part)
        return assets

    def last_price(self, portfolio: Portfolio) -> float:
        """A portfolio's price in the last batch."""
        return self._weighed(portfolio, self._last)

    def fair_value(self, portfolio: Portfolio) -> float:
        """A portfolio at fundamental values, and at last prices for assets that have none."""
        return self._weighed(portfolio, self._fair)

    def exposure(self, portfolio: Portfolio) -> float:
        """The units of a portfolio that come nearest to what it holds."""
        length = sum(weight**2 for weight in self.assets_in(portfolio).values())
        return self._weighed(portfolio, lambda asset: float(self.position(asset))) / (length or 1)

    # What it can do.

    def place(self, *schedules: Schedule) -> list[OrderId]:
        """Send orders that the helpers of `walras.clients.flow` made."""
        orders = [schedule.order(self.settings.name, self.new_id()) for schedule in schedules]
        for order in orders:
            self.send(order)
        return [order.id for order in orders]

    def replace(self, *schedules: Schedule) -> list[OrderId]:
        """Make these its only orders."""
        self.cancel_all(self.settings.name)
        return self.place(*schedules)

    def _weighed(self, portfolio: Portfolio, figure: Callable[[str], float]) -> float:
        return sum(weight * figure(asset) for asset, weight in self.assets_in(portfolio).items())

    def _last(self, asset: str) -> float:
        return float(self.book().prices[asset])

    def _fair(self, asset: str) -> float:
        value = self.value(asset)
        return self._last(asset) if value is None else value
