"""Reading a scenario."""

from collections.abc import Callable, Collection, Mapping
from datetime import date, time
from pathlib import Path
from typing import Any

from msgspec.structs import asdict, replace

from walras.files.dicts import as_document
from walras.files.documents import Document, read_toml
from walras.files.errors import InputError
from walras.files.values import value_table
from walras.protocol import (
    BotSpec,
    Command,
    CrowdSpec,
    Duration,
    Scenario,
    Scheduled,
    Settings,
    to_builtins,
)
from walras.protocol.lessons import RoundSpec, check_round
from walras.protocol.plugins import blame, load_module
from walras.protocol.scenario import ScenarioOf, check_takes_crowd
from walras.protocol.words import fold, quoted, suggestion, unknown

BUILT_IN = Path(__file__).parent.parent / "scenarios"

_LISTS = ("markets", "bots", "schedule", "rounds", "crowds")


def built_in_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BUILT_IN.glob("*.toml"))}


def read_scenario(
    source: Path | str | Mapping[str, Any] = "default",
    *,
    check_bot: Callable[[BotSpec, Document], None] | None = None,
    check_crowd: Callable[[CrowdSpec, Document], None] | None = None,
) -> Scenario:
    """Read a TOML file, a dict of its shape, or a built-in scenario by its name.

    Imports the scenario's plug-ins. In the result, each market comes after the one that it follows.
    `check_bot` gets each `[[bots]]` table and its place, and may raise that place's `error`.
    `check_crowd` is the same for `[[crowds]]`.
    """
    document = as_document(source) if isinstance(source, Mapping) else read_toml(_find(source))
    table = document.table(ScenarioOf.__struct_fields__)
    table["plugins"] = [_plugin(entry) for entry in _entries(document, table, "plugins")]
    markets, bots, schedule, rounds, crowds = (_entries(document, table, key) for key in _LISTS)
    if isinstance(values := table.get("values"), dict):
        folder = document.path.parent
        table["values"] = {name: value_table(each, folder) for name, each in values.items()}
    rest = document.part(table | {"markets": []}).convert(Scenario)
    if not markets:
        raise document.error("A scenario needs at least one [[markets]] table.")
    settings = _markets(markets)
    _check_values(document, rest.values, settings)
    names = [market.name for market in settings]
    fields: dict[str, Any] = asdict(rest) | {
        "markets": settings,
        "bots": [_bot(entry, names) for entry in bots],
        "schedule": [_scheduled(entry, names) for entry in schedule],
        "crowds": [_crowd(entry, settings, check_crowd) for entry in crowds],
    }
    groups = [spec.group for spec in fields["bots"]]
    fields["rounds"] = [
        _round(entry, index, settings, groups, rest.values) for index, entry in enumerate(rounds)
    ]
    if check_bot:
        for spec, entry in zip(fields["bots"], bots, strict=True):
            check_bot(spec, entry)
    try:
        return Scenario(**fields)
    except ValueError as error:
        raise document.error(f"{error}.") from None


def _find(source: Path | str) -> Path:
    path, built_in = Path(source), built_in_scenarios()
    if not path.is_file() and str(source) in built_in:
        return built_in[str(source)]
    if built_in and path.stem == str(source) and not path.exists():
        cause = f"There is no such file or built-in scenario. {suggestion(path.stem, built_in)}"
        raise InputError(path, cause)
    return path


def _entries(document: Document, table: dict[str, Any], key: str) -> list[Document]:
    """Take a list out of the scenario's table."""
    entries = table.pop(key, [])
    if not isinstance(entries, list):
        hint = f" Each entry starts with [[{key}]]." if isinstance(entries, dict) else ""
        raise document.error(f"Expected a list.{hint}", key)
    return [document.part(entry, key, index) for index, entry in enumerate(entries)]


def _plugin(entry: Document) -> str:
    source = _beside(entry.path, entry.convert(str))
    try:
        load_module(source)
    except Exception as error:  # A plug-in is the user's code, and can raise anything.
        raise entry.error(f"Cannot load it{blame(error)}") from None
    return source


def _beside(scenario: Path, source: str) -> str:
    """A Python file that a scenario names is looked for in the scenario's own folder."""
    file, colon, name = source.rpartition(":") if ".py:" in source else (source, "", "")
    return f"{scenario.resolve().parent / file}{colon}{name}" if file.endswith(".py") else source


def _markets(entries: list[Document]) -> list[Settings]:
    by_name: dict[str, Settings] = {}
    for entry in entries:
        market = entry.convert(Settings)
        if by_name.setdefault(market.name, market) is not market:
            raise entry.error(f"Two markets are named {quoted(market.name)}.", "name")
    for entry, market in zip(entries, by_name.values(), strict=True):
        _check_market(entry, "reference", market.follows, list(by_name))
    ordered: dict[str, Settings] = {}
    for entry, market in zip(entries, by_name.values(), strict=True):
        chain = [market.name]
        while follows := by_name[chain[-1]].follows:
            if follows in chain:
                circle = " → ".join([*chain, follows])
                raise entry.error(f"Markets follow each other in a circle: {circle}.", "reference")
            chain.append(follows)
        ordered |= {name: by_name[name] for name in reversed(chain)}
    return list(ordered.values())


def _check_values(document: Document, values: Collection[str], markets: list[Settings]) -> None:
    """A value under another name than its instrument's is seen by no bot."""
    traded = [name for market in markets for name in (market.symbol, *market.opening_prices)]
    lacking = {fold(market.name): market.symbol for market in markets if not market.opening_prices}
    lacking |= {fold(name): name for name in traded}
    for name in values:
        if name not in traded:
            cause = f"No market has the instrument {quoted(name)}."
            if (meant := lacking.get(fold(name))) and meant not in values:
                raise document.error(f"{cause} Did you mean `{meant}`?", "values", name)
            document.error(f"{cause} {suggestion(name, traded)}", "values", name).warn()


def _bot(entry: Document, markets: list[str]) -> BotSpec:
    table = entry.table([*BotSpec.__struct_fields__, "market"])
    own = {key: table.pop(key) for key in BotSpec.__struct_fields__ if key in table}
    spec = entry.part(own).convert(BotSpec)
    params = entry.part(table).convert(dict[str, Any])
    if twice := spec.params.keys() & params.keys():
        raise entry.error("The key appears twice, here and in `params`.", min(twice))
    params = spec.params | params
    _check_market(entry, "market", params.get("market"), markets)
    if ":" in spec.kind:
        return replace(spec, kind=_beside(entry.path, spec.kind), params=params)
    # The names of stock bots and of their parameters are in lower case. A user's need not be.
    params = entry.part(params).table(map(_snake_case, params))
    return replace(spec, kind=spec.kind.lower(), params=params)


def _crowd(
    entry: Document, markets: list[Settings], check: Callable[[CrowdSpec, Document], None] | None
) -> CrowdSpec:
    table, by_name = entry.table(CrowdSpec.__struct_fields__), {each.name: each for each in markets}
    own = {key: table.pop(key) for key in CrowdSpec.__struct_fields__ if key in table}
    if len(markets) == 1:
        own.setdefault("market", markets[0].name)
    spec = entry.part(own).convert(CrowdSpec)
    _check_market(entry, "market", spec.market, list(by_name))
    try:
        check_takes_crowd(by_name[spec.market])
    except ValueError as error:
        raise entry.error(f"{error}.", "market") from None
    params = spec.params | table
    kind = _beside(entry.path, spec.kind) if ":" in spec.kind else spec.kind.lower()
    if kind == "feed":
        for key in params.keys() & {"file", "book"}:
            beside = entry.path.resolve().parent / str(params[key])
            if params[key] != "sample" or beside.is_file():
                params[key] = str(beside)
        for key in params.keys() & {"start", "end"}:
            if isinstance(params[key], date | time):
                params[key] = params[key].isoformat()
    spec = replace(spec, kind=kind, params=params)
    if check:
        check(spec, entry)
    return spec


def _snake_case(key: str) -> str:
    return "_".join(key.lower().replace("-", " ").split())


def _scheduled(entry: Document, markets: list[str]) -> Scheduled[Command]:
    table = entry.table(["at"])
    at = entry.part(table.pop("at", 0), "at").convert(Duration)
    command = entry.part(table).convert(Command)
    _check_market(entry, "market", command.market, markets)
    return Scheduled(at, command)


def _round(
    entry: Document, index: int, markets: list[Settings], groups: list[str], valued: Collection[str]
) -> RoundSpec:
    table, names = entry.table(RoundSpec.__struct_fields__), [market.name for market in markets]
    planned = [_scheduled(each, names) for each in _entries(entry, table, "schedule")]
    cues = [(each.at, to_builtins(each.command)) for each in planned]
    spec = replace(entry.part(table).convert(RoundSpec), schedule=cues)
    try:
        check_round(spec, index, markets, groups, valued)
    except ValueError as error:
        raise entry.error(f"{str(error).removesuffix('.')}.") from None
    return spec


def _check_market(entry: Document, key: str, name: object, markets: list[str]) -> None:
    if name is not None and name not in markets:
        cause = unknown("market", name, markets)
        raise entry.error(cause, key)
