"""From what a caller gives to a scenario, and from a scenario to its bots."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from walras.clients import Bot
from walras.clients.population import build_bots
from walras.files import InputError, read_scenario
from walras.protocol import BotSpec, Scenario, convert

ScenarioSource = Scenario | Mapping[str, Any] | Path | str
"""A scenario, its plain data, a TOML file or a built-in name."""


def as_scenario(source: ScenarioSource) -> Scenario:
    if isinstance(source, str | Path):
        return read_scenario(source)
    return convert(source, Scenario) if isinstance(source, Mapping) else source


def title_of(scenario: Scenario, source: ScenarioSource) -> str:
    return scenario.name or (Path(source).stem if isinstance(source, str | Path) else "Untitled")


@contextmanager
def naming(source: ScenarioSource) -> Iterator[None]:
    """A `ValueError` raised inside names the scenario's file, if it has one."""
    try:
        yield
    except ValueError as error:
        if isinstance(source, str | Path):
            raise InputError(source, str(error)) from error.__cause__
        raise


def bots_of(spec: BotSpec) -> dict[str, Bot]:
    """The bots of one `[[bots]]` table, by account. Raises `ValueError`."""
    try:
        return build_bots(spec)
    except ValueError:
        raise
    except Exception as error:  # A bot's file and its `__init__` are the user's code.
        cause = f"{type(error).__name__}: {error}"
        raise ValueError(f"Cannot build the bot {spec.group!r}: {cause}") from error
