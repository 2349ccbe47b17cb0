"""From what a caller gives to a scenario."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from walras.clients.scenarios import read_checked_scenario
from walras.files import InputError
from walras.protocol import Scenario, convert
from walras.protocol.plain import plain

ScenarioSource = Scenario | Mapping[str, Any] | Path | str
"""A scenario, its plain data, a TOML file or a built-in name."""


def as_scenario(source: ScenarioSource) -> Scenario:
    if isinstance(source, str | Path):
        return read_checked_scenario(source)
    return convert(plain(source), Scenario) if isinstance(source, Mapping) else source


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
