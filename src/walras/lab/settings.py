"""Changing a scenario by keys, such as `tick`, `values.jump_rate` or `sniper.count`."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from msgspec.structs import asdict, replace

from walras.clients.population.kinds import build_bots, find_bot
from walras.clients.seat.parameters import parameters
from walras.files.values import value_table
from walras.protocol import BotSpec, CrowdSpec, Scenario, Settings, ValueSpec, convert, to_builtins
from walras.protocol.words import unknown

Place = tuple[str, int | str, str]
"""The kind of table, which one of them, and the field."""

_OF_THE_RUN = ("duration", "mark")
_OF_EVERY_BOT = ("count", "latency", "jitter")


def changed(
    scenario: Scenario, changes: Mapping[str, object], market_keys: Collection[str] | None = None
) -> Scenario:
    """Raises `ValueError` if a key names nothing, or its value does not fit.

    With `market_keys`, the markets and those keys are left to the caller.
    """
    if not changes:
        return scenario
    known = _of_crowds(scenario.crowds) | _of_bots(scenario.bots) | _of_values(scenario.values)
    known |= (
        _of_markets(scenario.markets) if market_keys is None else {key: [] for key in market_keys}
    )
    known |= {field: [("run", "", field)] for field in _OF_THE_RUN}
    tables: dict[tuple[str, int | str], dict[str, object]] = {}
    for key, value in changes.items():
        if short(key) not in known:
            raise ValueError(unknown("setting", short(key), sorted(known)))
        for kind, which, field in known[short(key)]:
            tables.setdefault((kind, which), {})[field] = value
    markets, bots, values = list(scenario.markets), list(scenario.bots), dict(scenario.values)
    crowds, run = list(scenario.crowds), {}
    for (kind, which), table in tables.items():
        if kind == "market":
            markets[int(which)] = convert(to_builtins(markets[int(which)]) | table, Settings)
        elif kind == "bot":
            bots[int(which)] = _bot(bots[int(which)], table)
        elif kind == "crowd":
            crowds[int(which)] = replace(
                crowds[int(which)], params=crowds[int(which)].params | table
            )
        elif kind == "value":
            kept = asdict(values[str(which)])
            values[str(which)] = convert(kept | value_table(table), ValueSpec)
        else:
            read = convert(table | {"markets": []}, Scenario)
            run = {field: getattr(read, field) for field in table}
    return replace(scenario, markets=markets, bots=bots, values=values, crowds=crowds, **run)


def short(key: str) -> str:
    """A key may begin with the name of its list."""
    return key.removeprefix("markets.").removeprefix("bots.")


def keys_of(spec: BotSpec | CrowdSpec, field: str) -> set[str]:
    """The keys of a field of some traders: alone, after their name, or after their kind."""
    return {field, f"{spec.group}.{field}", f"{spec.kind.rpartition(':')[2].lower()}.{field}"}


def describe(settings: Mapping[str, object]) -> str:
    return ", ".join(f"{key}={value}"[:80] for key, value in settings.items())


def _bot(spec: BotSpec, table: dict[str, object]) -> BotSpec:
    own = {field: table.pop(field) for field in _OF_EVERY_BOT if field in table}
    spec = replace(convert(asdict(spec) | own, BotSpec), params=spec.params | table)
    build_bots(replace(spec, count=1))  # So that a bad parameter shows before any run.
    return spec


def _of_bots(bots: list[BotSpec]) -> dict[str, list[Place]]:
    found = []
    for index, spec in enumerate(bots):
        kind: type = find_bot(spec.kind)
        for field in {*_OF_EVERY_BOT, *parameters(kind)} - {"market"}:
            found.append((keys_of(spec, field), ("bot", index, field)))
    return _by_key(found)


def _of_crowds(crowds: list[CrowdSpec]) -> dict[str, list[Place]]:
    if not crowds:
        return {}
    from walras.clients.crowds.kinds import find_crowd  # The kernel is slow to load.

    return _by_key(
        (keys_of(spec, field), ("crowd", index, field))
        for index, spec in enumerate(crowds)
        for field in find_crowd(spec.kind).__struct_fields__
    )


def _of_values(values: Mapping[str, ValueSpec]) -> dict[str, list[Place]]:
    return _by_key(
        ({field, f"values.{field}", f"values.{name}.{field}"}, ("value", name, field))
        for name in values
        for field in ValueSpec.__struct_fields__
    )


def _of_markets(markets: list[Any]) -> dict[str, list[Place]]:
    return _by_key(
        ({field, f"{market.design}.{field}", f"{market.name}.{field}"}, ("market", index, field))
        for index, market in enumerate(markets)
        for field in market.__struct_fields__
        if field != "name"
    )


def _by_key(found: Iterable[tuple[set[str], Place]]) -> dict[str, list[Place]]:
    places: dict[str, list[Place]] = {}
    for keys, place in found:
        for key in keys:
            places.setdefault(key, []).append(place)
    return places
