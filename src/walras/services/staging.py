"""Putting a scenario on a live exchange."""

import hashlib

from msgspec.structs import fields

from walras.bus import Bus
from walras.protocol import Scenario, Scheduled, Settings, pack
from walras.protocol.troupe import BotGroup, Stage, Troupe
from walras.services.errors import SetupError


async def stage(bus: Bus, scenario: Scenario, *, bots: bool = True) -> None:
    """Create the markets that are missing, and post the bots and the schedule. Safe to repeat."""
    directory = bus.directory
    await check_markets(bus, scenario)
    for settings in scenario.markets:
        await directory.create_market(settings)
    groups = [BotGroup(spec.group, spec, bots and spec.autostart) for spec in scenario.bots]
    about = Stage(scenario.name, scenario.description, scenario.seed, scenario.values)
    await directory.set_troupe(Troupe(about, groups))
    now = await directory.now()
    for index, entry in enumerate(scenario.schedule):
        key = f"schedule-{index:05}-{hashlib.sha256(pack(entry)).hexdigest()[:16]}"
        await directory.schedule(key, Scheduled(now + entry.at, entry.command))


async def check_markets(bus: Bus, scenario: Scenario) -> None:
    """Raises `SetupError` if the scenario would change a stored market."""
    stored = {each.settings.name.lower(): each.settings for each in await bus.directory.markets()}
    for settings in scenario.markets:
        _check_same(stored.get(settings.name.lower(), settings), settings)


def _check_same(stored: Settings, wanted: Settings) -> None:
    """A journal replays only under the settings that wrote it."""
    names = ["design", *(field.name for field in fields(wanted) if field.name != "description")]
    for name in names:
        if getattr(stored, name) != getattr(wanted, name):
            raise SetupError(
                f"The stored market {stored.name} has another `{name}` than the scenario gives it. "
                "Rename the market, or choose a new data folder with --data."
            )
