"""Whole runs and what they leave behind: tables, a summary and a report."""

import gc
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from walras.clients import Bot
from walras.lab.report.run import run_report
from walras.lab.scenarios import ScenarioSource, as_scenario, naming, title_of
from walras.lab.simulation import Simulation
from walras.lab.tables import Recorder, Tables, summarise
from walras.lab.tables.recorder import CHUNK
from walras.protocol import Balance, Event, Settings
from walras.protocol.fundamental import TrueValues
from walras.protocol.plain import plain

Seated = Bot | tuple[Bot, float] | tuple[Bot, float, float]
"""A bot, alone or with its latency and jitter."""


@dataclass
class Result:
    """`tables` gives each table by name, as a `pyarrow.Table`. `accounts` are exact."""

    digest: str
    commands: int | None
    """How many commands the bots sent. A recorded run does not know."""
    summary: dict[str, Any] = field(repr=False)
    accounts: dict[str, Balance] = field(repr=False)
    tables: Tables

    def write_report(self, path: Path | str) -> None:
        """One HTML file, which needs no network."""
        run_report(self.summary, self.tables).write(Path(path))

    def save(self) -> None:
        """Put `summary.json` and `report.html` beside the tables."""
        folder = self.tables.folder
        (folder / "summary.json").write_text(json.dumps(self.summary, indent=2) + "\n", "utf-8")
        self.write_report(folder / "report.html")


def simulate(
    scenario: ScenarioSource,
    *,
    seed: int | None = None,
    duration: float | None = None,
    out: Path | str | None = None,
    bots: Mapping[str, Seated] | None = None,
) -> Result:
    """Run a scenario in virtual time, with `bots` added to its own, by account.

    `out` is a folder for the tables, the summary and the report. Without it the tables last as
    long as the result does. Raises `ValueError` for bad input, and `SimulationError` if a bot
    fails.
    """
    source, scenario = scenario, as_scenario(scenario)
    duration = scenario.duration if duration is None else plain(duration)
    if not 0 <= duration <= 1e9:
        raise ValueError(f"The duration must lie between 0 and 1e9 seconds, not {duration}")
    with naming(source):
        simulation = Simulation.of(scenario, seed, keep_ledger=False)
    for name, seated in (bots or {}).items():
        bot, *delays = seated if isinstance(seated, tuple) else (seated,)
        simulation.add(name, bot, **dict(zip(("latency", "jitter"), delays, strict=False)))
    recorder = Recorder(scenario.markets, Tables(out), scenario.mark)
    simulation.observe(recorder.record)
    simulation.observe_values(recorder.record_value)
    try:
        with _seldom_collecting():
            simulation.run(duration)
        simulation.stop()
    finally:
        recorder.close()  # The tables up to a bot's failure help to find its cause.
    about = {
        "name": title_of(scenario, source),
        "description": scenario.description,
        "seed": simulation.seed,
        "commands": simulation.commands,
    }
    return _conclude(recorder, about, 0.0, duration, simulation.groups, save=out is not None)


def export(
    markets: Iterable[Settings],
    events: Iterable[Event],
    out: Path | str | None = None,
    *,
    name: str = "A live run",
    csv: bool = False,
    groups: Mapping[str, str] | None = None,
    values: TrueValues | None = None,
) -> Result:
    """The same output for any stream of events, which must come in order of time.

    `groups` gives the group of each account that the summary should not show alone.
    Positions are valued at `values`, where it has any.
    """
    recorder = Recorder(markets, Tables(out), "value")
    stream, start = iter(events), None
    try:
        while chunk := list(islice(stream, CHUNK)):
            start = chunk[0].t if start is None else start
            recorder.record(chunk)
        if values:
            recorder.record_true_values(values)
    finally:
        recorder.close()
    if csv:
        recorder.tables.write_csv()
    about = {"name": name, "description": ""}
    return _conclude(recorder, about, start or 0.0, recorder.now, groups, save=out is not None)


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """A run's many short-lived rows and orders would keep waking the cycle collector in vain."""
    usual = gc.get_threshold()
    gc.set_threshold(50_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _conclude(
    recorder: Recorder,
    about: dict[str, Any],
    start: float,
    end: float,
    groups: Mapping[str, str] | None,
    *,
    save: bool,
) -> Result:
    markets = [book.settings for book in recorder.books.values()]
    summary = about | {"digest": recorder.digest, "events": recorder.events}
    summary |= {"start": start, "end": end} | summarise(recorder.tables, markets, end, groups)
    accounts = dict(recorder.ledger.balances)
    result = Result(recorder.digest, about.get("commands"), summary, accounts, recorder.tables)
    if save:
        result.save()
    return result
