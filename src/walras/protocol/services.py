"""The services that make a whole exchange."""

from typing import cast

from walras.protocol.messages import FAMILIES, Settings


def hosting_services() -> list[str]:
    """The services that the registered designs name as their hosts."""
    return sorted({cast(type[Settings], kind).service for kind in FAMILIES[Settings].values()})


def required_services() -> list[str]:
    """An exchange is healthy while each of these has a replica that is ready."""
    return ["clearing", "gateway", "clock", *hosting_services(), "marketdata", "ledger", "recorder"]
