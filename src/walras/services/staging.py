"""Putting a scenario on a live exchange."""

import hashlib
import logging
import math

from msgspec.structs import fields, replace

from walras.bus import Bus
from walras.protocol import BotSpec, Command, Scenario, Settings, pack
from walras.protocol.lessons import with_practice
from walras.protocol.troupe import BotGroup, Stage, Troupe
from walras.services.errors import SetupError

log = logging.getLogger(__name__)

_LATEST_EXPIRY = 1e9  # In a schedule. Any later one is a Unix time.


async def stage(
    bus: Bus, scenario: Scenario, *, bots: bool = True, until: float = math.inf
) -> None:
    """Create the markets that are missing, and post the bots and the schedule. Safe to repeat.

    What is scheduled after `until` is left to `start_schedule`.
    """
    directory = bus.directory
    await check_markets(bus, scenario)
    rounds = with_practice(scenario.rounds)
    if await _is_from_before_rounds(bus, scenario):
        rounds = []
        log.warning(
            "This data folder has a class without rounds, and goes on under its own settings. "
            "For rounds and a gradebook by round, choose a new folder with --data."
        )
    groups = [BotGroup(spec.group, spec, bots and spec.autostart) for spec in scenario.bots]
    for crowd in scenario.crowds:
        spec = BotSpec(crowd.kind, crowd.group, params={"market": crowd.market})
        groups.append(BotGroup(crowd.group, spec, bots, crowd=crowd))
    about = scenario.name, scenario.description, scenario.seed, scenario.values, scenario.mark
    await directory.set_troupe(Troupe(Stage(*about, rounds), groups))
    for settings in scenario.markets:
        await directory.create_market(settings)
    await directory.notify()
    await start_schedule(bus, scenario, until)


async def start_schedule(bus: Bus, scenario: Scenario, until: float = math.inf) -> None:
    """Plan what has never been planned, counting from now."""
    start = await bus.directory.now()
    for index, entry in enumerate(scenario.schedule):
        if entry.at <= until:
            key = f"schedule-{index:05}-{hashlib.sha256(pack(entry)).hexdigest()[:16]}"
            await bus.directory.schedule(key, start + entry.at, _counted_from(start, entry.command))


def _counted_from(start: float, command: Command) -> Command:
    """In a scenario, an order's `expires` counts from the start, as its `at` does."""
    expires = getattr(command, "expires", None)
    if expires is None or expires > _LATEST_EXPIRY:
        return command
    return replace(command, expires=start + expires)


async def check_markets(bus: Bus, scenario: Scenario) -> None:
    """Raises `SetupError` if the scenario would change a stored market."""
    stored = {each.settings.name.lower(): each.settings for each in await bus.directory.markets()}
    is_same_class = (await bus.directory.stage()).name == scenario.name
    if is_same_class and await _is_from_before_rounds(bus, scenario):
        return
    for settings in scenario.markets:
        _check_same(stored.get(settings.name.lower(), settings), settings)


async def _is_from_before_rounds(bus: Bus, scenario: Scenario) -> bool:
    """Whether a class finds markets that have traded outside any round."""
    # The markets are read first, as they are written last: another gateway may be staging too.
    has_markets = bool(scenario.rounds and await bus.directory.markets())
    return has_markets and not (await bus.directory.stage()).rounds


def _check_same(stored: Settings, wanted: Settings) -> None:
    """A journal replays only under the settings that wrote it."""
    names = ["design", *(field.name for field in fields(wanted) if field.name != "description")]
    for name in names:
        if getattr(stored, name) != getattr(wanted, name):
            raise SetupError(
                f"The stored market {stored.name} has another `{name}` than the scenario gives it. "
                "Rename the market, or choose a new data folder with --data."
            )
