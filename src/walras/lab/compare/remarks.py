"""What differs between the variants of a comparison, beyond the rules of their designs."""

from collections.abc import Sequence

from msgspec.structs import fields

from walras.protocol import Scenario, Settings
from walras.protocol.designs.book import BookSettings
from walras.protocol.designs.flow import FlowSettings
from walras.protocol.designs.session import SessionSettings
from walras.protocol.designs.specialist import SpecialistSettings

_NAMES = ("name", "description", "instrument")


def remarks(variant: Scenario, among: Sequence[Scenario], source: Settings) -> list[str]:
    """`source` is the market as the scenario wrote it."""
    market, found = variant.markets[-1], []
    if isinstance(market, SpecialistSettings):
        found.append(
            "A specialist supplies liquidity that the other designs lack. It does not adapt, "
            "and bears no cost of inventory."
        )
        if market.crowd:
            found.append(f"A crowd takes any quantity {market.crowd} from the value.")
    if len(variant.markets) > 1:
        found.append("A lit book stands beside it, where the makers quote. Both count.")
    if isinstance(market, SessionSettings) and market.every:
        found.append(f"A session opens every {market.every:g} s.")
    if isinstance(market, FlowSettings):
        found.append(
            "Prices and quantities are not rounded to a tick or a lot, and the exchange itself "
            f"trades {market.epsilon} units for each unit of price."
        )
    usual = {
        field.name: field.default for field in fields(BookSettings) if field.name not in _NAMES
    }
    markets = [source, *(each.markets[-1] for each in among)]
    lacking = [
        f"`{name}`"
        for name, default in usual.items()
        if not hasattr(market, name)
        and any(getattr(each, name, default) != default for each in markets)
    ]
    if lacking:
        found.append(f"It has no {' or '.join(lacking)}, which is set elsewhere.")
    if missed := max(len(each.schedule) for each in among) - len(variant.schedule):
        found.append(f"It leaves out another design's scheduled commands: {missed}.")
    return found
