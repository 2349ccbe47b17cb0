"""Checks of settings that several designs share."""

from walras.protocol.designs.book import OrderSettings
from walras.protocol.numbers import Grid, Number, largest_on


def check_price(settings: OrderSettings, name: str, price: Number | None) -> None:
    """Raise `ValueError` unless the setting `name` is absent, or a price that can be traded at."""
    if price is None:
        return
    if price <= 0 and not settings.negative_prices:
        raise ValueError(f"`{name}` must be above zero")
    if abs(price) > (most := largest_on(settings.tick)):
        raise ValueError(f"`{name}` is beyond the limit of {most}")
    if Grid(settings.tick).steps(price) is None:
        raise ValueError(f"`{name}` must be a multiple of the tick, {settings.tick}")


def check_reference(settings: OrderSettings, reference: str | None) -> None:
    if reference == settings.name:
        raise ValueError("A market cannot be its own `reference`")
