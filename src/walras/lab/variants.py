"""From one scenario to its variant under a design, with some settings changed."""

from collections.abc import Iterable, Mapping
from statistics import fmean
from typing import Any

from msgspec.structs import replace

from walras.clients.intents.traders import IntentTrader
from walras.clients.population.kinds import build_bots, find_bot
from walras.clients.seat.terms import on_grid, sole_asset
from walras.lab.settings import changed, describe, short
from walras.protocol import (
    Announce,
    BotSpec,
    Command,
    Grant,
    Halt,
    Resume,
    Scenario,
    Settings,
    ValueSpec,
    convert,
    to_builtins,
)
from walras.protocol.designs.flow import FlowSettings
from walras.protocol.messages import FAMILIES
from walras.protocol.scenario import check_takes_crowd
from walras.protocol.words import suggestion, unknown

SESSION_SECONDS = 2.0
CROWD_TICKS = 10

_FOR_ANY_DESIGN = (Announce, Grant, Halt, Resume)


def designs() -> list[str]:
    """Those that can be compared. A credit-event auction is no standing market."""
    return sorted(FAMILIES[Settings].keys() - {"cds"})


def pick_market(scenario: Scenario, name: str | None) -> Settings:
    """By default the market of the first intent trader, or else the first."""
    markets = {market.name: market for market in scenario.markets}
    for spec in scenario.bots:
        build_bots(replace(spec, count=1))  # So that a bot which cannot be built is named.
    if name is None:
        wanted = (spec for spec in scenario.bots if _states_intents(spec))
        name = next((spec.params.get("market") for spec in wanted), None) or next(iter(markets))
    if name not in markets:
        raise ValueError(unknown("market", name, markets))
    return markets[name]


def varied(
    scenario: Scenario, changes: Mapping[str, object], among: Iterable[str] = ()
) -> Scenario:
    """A scenario with changes. The key `design` recasts one market, which `market` may name.

    A key may belong to any of the designs `among`, and changes nothing under the others.
    """
    rest = dict(changes)
    if "design" not in rest:
        return changed(scenario, rest)
    design, name = str(rest.pop("design")), rest.pop("market", None)
    market = pick_market(scenario, None if name is None else str(name))
    return Variants(scenario, market, [design, *among]).under(design, rest)


class Variants:
    """One market, to recast, with its value and all that acts in it and its reference."""

    def __init__(self, scenario: Scenario, market: Settings, names: Iterable[str]) -> None:
        self._market = market
        self._fields = {name: _fields_of(name) for name in names}
        self._symbol = sole_asset(market) if isinstance(market, FlowSettings) else market.symbol
        self._sources = {market.name, market.follows}
        bots = [
            replace(spec, name=spec.group, params=_in(spec, market.name))
            for spec in scenario.bots
            if spec.autostart
            and (spec.params.get("market") or scenario.markets[0].name) in self._sources
        ]
        values = {name: spec for name, spec in scenario.values.items() if name == self._symbol}
        crowds = [
            replace(spec, name=spec.group, market=market.name)
            for spec in scenario.crowds
            if spec.market in self._sources
        ]
        self._scenario = replace(scenario, bots=bots, values=values, crowds=crowds, rounds=[])

    def under(self, design: str, changes: Mapping[str, object]) -> Scenario:
        """Raises `ValueError` if a change names nothing, or gives a value that does not fit."""
        keys = self._market_keys(design)
        own = {keys[short(key)]: value for key, value in changes.items() if keys.get(short(key))}
        try:
            return self._assemble(design, changed(self._scenario, changes, keys), own)
        except ValueError as error:
            where = f"{design}, {describe(changes)}" if changes else design
            raise ValueError(f"Under {where}: {error}") from None

    def _market_keys(self, design: str) -> dict[str, str]:
        """The field that each key names under a design. Another design's key names none."""
        known: dict[str, str] = {}
        for name, fields in self._fields.items():
            for field in fields:
                for key in {field, f"{name}.{field}", f"{self._market.name}.{field}"} - {
                    "duration"
                }:
                    known[key] = known.get(key) or (field if name == design else "")
        return known

    def _assemble(self, design: str, scenario: Scenario, changes: dict[str, Any]) -> Scenario:
        name = self._market.name
        markets = self._markets(design, changes, scenario.values.get(self._symbol))
        lit = markets[0].name
        bots = [
            spec if _states_intents(spec) else replace(spec, params=_in(spec, lit))
            for spec in scenario.bots
        ]
        if design == "specialist" and not any(spec.kind == "specialist" for spec in bots):
            latency, seat = min((spec.latency for spec in bots), default=0), markets[0].specialist
            bots.append(BotSpec("specialist", seat, latency=latency, params={"market": name}))
        schedule = [
            replace(entry, command=replace(entry.command, market=_target(entry.command, name, lit)))
            for entry in scenario.schedule
            if entry.command.market in self._sources
            and (isinstance(entry.command, _FOR_ANY_DESIGN) or design == self._market.design)
        ]
        crowds = [replace(spec, market=lit) for spec in scenario.crowds]
        if crowds:
            check_takes_crowd(markets[0])
        return replace(scenario, markets=markets, bots=bots, schedule=schedule, crowds=crowds)

    def _markets(self, design: str, changes: dict[str, Any], value: ValueSpec | None) -> list[Any]:
        """The market, after a lit book if it needs one. It keeps the settings that it can."""
        name, symbol, fields = self._market.name, self._symbol, self._fields[design]
        given = to_builtins(self._market) | {"instrument": symbol}
        kept = {key: value for key, value in given.items() if key in fields}
        tick = convert(given | {"tick": changes.get("tick", self._market.tick)}, Settings).tick
        price = on_grid(value.start if value else self._guess(), tick, "nearest")
        needed: dict[str, dict[str, Any]] = {
            "call": {"reference_price": price},
            "specialist": {"value": price, "crowd": CROWD_TICKS * tick},
            "session": {"every": SESSION_SECONDS},
        }
        table = needed.get(design, {}) | kept | changes | {"design": design, "name": name}
        if design == "flow":
            table |= {"assets": {symbol: price}, "baskets": {}, "epsilons": {}}
        if "reference" not in fields:
            return [convert(table | {"instrument": symbol}, Settings)]
        lit = {key: value for key, value in table.items() if key in _fields_of("book")}
        lit |= {"design": "book", "name": f"{name[:36]}-lit", "instrument": symbol}
        table |= {"reference": lit["name"], "instrument": symbol}
        return [convert(lit, Settings), convert(table, Settings)]

    def _guess(self) -> float:
        """An opening price where there is no common value: the mean of the private ones."""
        grants = [c for each in self._scenario.schedule if isinstance(c := each.command, Grant)]
        private = [float(value) for each in grants for value in each.values or ()]
        known = self._market.opening_prices.get(self._symbol, IntentTrader.price)
        return fmean(private) if private else float(known)


def _fields_of(design: str) -> set[str]:
    if design not in designs():
        raise ValueError(
            f"There is no design {design!r} to compare. {suggestion(design, designs())}"
        )
    return set(FAMILIES[Settings][design].__struct_fields__) - {"name", "description", "instrument"}


def _target(command: Command, name: str, lit: str) -> str:
    """News, halts and grants go to the lit book, and a design's own commands stay with it."""
    return lit if isinstance(command, _FOR_ANY_DESIGN) or command.market != name else name


def _states_intents(spec: BotSpec) -> bool:
    return issubclass(find_bot(spec.kind), IntentTrader)


def _in(spec: BotSpec, market: str) -> dict[str, Any]:
    return spec.params | {"market": market}
