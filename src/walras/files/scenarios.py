"""Reading a scenario."""

import tomllib
from pathlib import Path
from typing import Any

from walras.files.errors import InputError
from walras.protocol import BotSpec, Malformed, Scenario, convert
from walras.protocol.plugins import load_module

BUILT_IN = Path(__file__).parent.parent / "scenarios"


def read_scenario(source: Path | str = "default") -> Scenario:
    """Read a TOML file, or a built-in scenario by its name. Imports the scenario's plug-ins."""
    path = Path(source)
    if not path.is_file() and (BUILT_IN / f"{source}.toml").is_file():
        path = BUILT_IN / f"{source}.toml"
    try:
        table = tomllib.loads(path.read_text("utf-8-sig"))
        table["plugins"] = [_beside(path, plugin) for plugin in table.get("plugins", [])]
        for plugin in table["plugins"]:
            load_module(plugin)
        table["bots"] = [_bot(path, bot) for bot in table.get("bots", [])]
        table["schedule"] = [_scheduled(entry) for entry in table.get("schedule", [])]
        return convert(table, Scenario)
    except (OSError, ImportError, tomllib.TOMLDecodeError, Malformed) as error:
        raise InputError(path, str(error)) from None


def _beside(scenario: Path, source: str) -> str:
    """A Python file that a scenario names is looked for in the scenario's own folder."""
    file, suffix, name = source.partition(".py")
    is_file = suffix and (not name or name.startswith(":"))
    return f"{scenario.resolve().parent / file}.py{name}" if is_file else source


def _bot(scenario: Path, table: dict[str, Any]) -> dict[str, Any]:
    own = {key: table.pop(key) for key in BotSpec.__struct_fields__ if key in table}
    return own | {"kind": _beside(scenario, own["kind"]), "params": own.get("params", {}) | table}


def _scheduled(table: dict[str, Any]) -> dict[str, Any]:
    return {"at": table.pop("at", 0), "command": table}
