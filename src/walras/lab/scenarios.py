"""From what a caller gives to a scenario."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from walras.clients.population.scenarios import read_checked_scenario
from walras.files import InputError
from walras.protocol import Scenario

ScenarioSource = Scenario | Mapping[str, Any] | Path | str
"""A scenario, a dict shaped like its TOML, a TOML file or a built-in name."""


def as_scenario(source: ScenarioSource) -> Scenario:
    return read_checked_scenario(source) if isinstance(source, str | Path | Mapping) else source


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
