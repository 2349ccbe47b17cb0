"""From one scenario to its variant under a design, with some settings changed."""

from collections.abc import Iterable, Mapping
from typing import Any

from msgspec.structs import asdict, replace

from walras.clients.intents.traders import IntentTrader
from walras.clients.parameters import parameters
from walras.clients.population import build_bots, find_bot
from walras.clients.terms import on_grid, sole_asset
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
from walras.protocol.words import suggestion, unknown

SESSION_SECONDS = 2.0
CROWD_TICKS = 10

_OF_EVERY_BOT = ("count", "latency", "jitter")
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
        wanted = (spec for spec in scenario.bots if issubclass(find_bot(spec.kind), IntentTrader))
        name = next((spec.params.get("market") for spec in wanted), None) or next(iter(markets))
    if name not in markets:
        raise ValueError(unknown("market", name, markets))
    return markets[name]


class Variants:
    """One market, with its value and the bots and schedule of it and its reference, to recast."""

    def __init__(self, scenario: Scenario, market: Settings, names: Iterable[str]) -> None:
        self._scenario, self._market = scenario, market
        self._fields = {name: _fields_of(name) for name in names}
        self._symbol = sole_asset(market) if isinstance(market, FlowSettings) else market.symbol
        if self._symbol not in scenario.values:
            raise ValueError(f"Designs are judged against a value: add [values.{self._symbol}].")
        self._sources = {market.name, market.follows}
        self._bots = [
            replace(spec, name=spec.group, params=_in(spec, market.name))
            for spec in scenario.bots
            if spec.autostart
            and (spec.params.get("market") or scenario.markets[0].name) in self._sources
        ]
        if not self._bots:
            raise ValueError(f"No bot trades in {market.name}: choose another market.")

    def under(self, design: str, changes: Mapping[str, object]) -> Scenario:
        """Raises `ValueError` if a change names nothing, or gives a value that does not fit."""
        symbol = self._symbol
        tables: dict[str, dict[str, Any]] = {
            "": {"duration": self._scenario.duration},
            "market": {},
            "values": asdict(self._scenario.values[symbol]),
        }
        tables |= {f"bot {index}": asdict(spec) for index, spec in enumerate(self._bots)}
        for key, value in changes.items():
            for table, field in self._places(key, design):
                if table.startswith("bot") and field not in _OF_EVERY_BOT:
                    tables[table]["params"] = tables[table]["params"] | {field: value}
                else:
                    tables[table][field] = value
        try:
            return self._assemble(design, tables)
        except ValueError as error:
            given = "".join(f", {key}={value}" for key, value in changes.items())
            raise ValueError(f"Under {design}{given}: {error}") from None

    def _places(self, key: str, design: str) -> list[tuple[str, str]]:
        """The (table, field) pairs that a key names under a design. Another's key names none."""
        known: dict[str, list[tuple[str, str]]] = {"duration": [("", "duration")]}
        for name, fields in self._fields.items():
            for field in fields:
                places = [("market", field)] if name == design else []
                for each in (field, f"{name}.{field}", f"{self._market.name}.{field}"):
                    if each != "duration":
                        known[each] = known.get(each) or places
        for field in ValueSpec.__struct_fields__:
            for prefix in ("values.", f"values.{self._symbol}.", ""):
                known.setdefault(prefix + field, [("values", field)])
        of_bots: dict[str, list[tuple[str, str]]] = {}
        for index, spec in enumerate(self._bots):
            kind: type = find_bot(spec.kind)
            for field in {*_OF_EVERY_BOT, *parameters(kind)} - {"market"}:
                for prefix in {"", f"{spec.group}.", f"{_short_name(spec)}."}:
                    of_bots.setdefault(prefix + field, []).append((f"bot {index}", field))
        known = of_bots | known
        key = key.removeprefix("markets.").removeprefix("bots.")
        if key not in known:
            raise ValueError(unknown("setting", key, sorted(known)))
        return known[key]

    def _assemble(self, design: str, tables: dict[str, dict[str, Any]]) -> Scenario:
        name = self._market.name
        value = convert(tables["values"], ValueSpec)
        markets = self._markets(design, tables["market"], value.start)
        bots = [convert(table, BotSpec) for key, table in tables.items() if key.startswith("bot")]
        lit = markets[0].name
        for index, spec in enumerate(bots):
            build_bots(replace(spec, count=1))  # So that a bad parameter shows before any run.
            if not issubclass(find_bot(spec.kind), IntentTrader):
                bots[index] = replace(spec, params=_in(spec, lit))
        if design == "specialist" and not any(spec.kind == "specialist" for spec in bots):
            latency, seat = min(spec.latency for spec in bots), markets[0].specialist
            bots.append(BotSpec("specialist", seat, latency=latency, params={"market": name}))
        schedule = [
            replace(entry, command=replace(entry.command, market=_target(entry.command, name, lit)))
            for entry in self._scenario.schedule
            if entry.command.market in self._sources
            and (isinstance(entry.command, _FOR_ANY_DESIGN) or design == self._market.design)
        ]
        duration = convert(tables[""] | {"markets": []}, Scenario).duration
        values = {self._symbol: value}
        parts = {"markets": markets, "bots": bots, "schedule": schedule, "values": values}
        return replace(self._scenario, duration=duration, **parts)

    def _markets(self, design: str, changes: dict[str, Any], start: float) -> list[Any]:
        """The market, after a lit book if it needs one. It keeps the settings that it can."""
        name, symbol, fields = self._market.name, self._symbol, self._fields[design]
        given = to_builtins(self._market) | {"instrument": symbol}
        kept = {key: value for key, value in given.items() if key in fields}
        tick = convert(given | {"tick": changes.get("tick", self._market.tick)}, Settings).tick
        price = on_grid(start, tick, "nearest")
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


def _fields_of(design: str) -> set[str]:
    if design not in designs():
        raise ValueError(
            f"There is no design {design!r} to compare. {suggestion(design, designs())}"
        )
    return set(FAMILIES[Settings][design].__struct_fields__) - {"name", "description", "instrument"}


def _target(command: Command, name: str, lit: str) -> str:
    """News, halts and grants go to the lit book, and a design's own commands stay with it."""
    return lit if isinstance(command, _FOR_ANY_DESIGN) or command.market != name else name


def _short_name(spec: BotSpec) -> str:
    return spec.kind.rpartition(":")[2].lower()


def _in(spec: BotSpec, market: str) -> dict[str, Any]:
    return spec.params | {"market": market}
