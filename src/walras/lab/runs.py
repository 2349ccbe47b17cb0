"""Whole runs and what they leave behind: tables, a summary and a report."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from walras.lab.report.run import run_report
from walras.lab.rounds import VirtualClass
from walras.lab.scenarios import ScenarioSource, as_scenario, naming, title_of
from walras.lab.seating import Seated, seat_all, seldom_collecting, with_settings
from walras.lab.simulation import Simulation
from walras.lab.tables import Recorder, Tables, summarise
from walras.lab.tables.recorder import CHUNK
from walras.lab.tables.sampling import sampling_interval
from walras.lab.variants import varied
from walras.protocol import Balance, Command, Envelope, Event, Scenario, Settings
from walras.protocol.fundamental import TrueValues
from walras.protocol.plain import plain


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
    settings: Mapping[str, object] | None = None,
    every: float | None = None,
    engine: str = "auto",
) -> Result:
    """Run a scenario in virtual time, with `bots` added to its own, by account.

    `settings` change it by keys, such as `tick`, `sniper.count` or `design`. `out` is a folder
    for the tables, the summary and the report. Without it the tables last as long as the result
    does. Profits and depth are sampled `every` so many seconds, by default to suit the duration.
    `engine` changes the speed, and no result.
    Raises `ValueError` for bad input, and `SimulationError` if a bot fails.
    """
    bots, changes = with_settings(bots or {}, plain(settings or {}))
    source, scenario = scenario, varied(as_scenario(scenario), changes)
    duration = scenario.duration if duration is None else plain(duration)
    if not 0 <= duration <= 1e9:
        raise ValueError(f"The duration must lie between 0 and 1e9 seconds, not {duration}")
    with naming(source):
        simulation = Simulation.of(scenario, seed, keep_ledger=False, engine=engine)
    seat_all(simulation, bots)
    if scenario.rounds:
        VirtualClass(simulation, scenario, list(bots))
    scenario = replace(scenario, name=title_of(scenario, source), duration=duration)
    return record(simulation, scenario, out, every)


def record(
    simulation: Simulation,
    scenario: Scenario,
    out: Path | str | None = None,
    every: float | None = None,
    end: float | None = None,
    *,
    save: bool = True,
) -> Result:
    """Run a scenario's simulation with tables, for its duration or else to the instant `end`.

    Unless `save`, the summary and the report are left to the caller.
    """
    start, duration = simulation.now, scenario.duration
    end = start + duration if end is None else end
    every = sampling_interval(duration) if every is None else plain(every)
    recorder = Recorder(
        scenario.markets, Tables(out), scenario.mark, every=every, with_commands=True
    )
    simulation.observe_commands(recorder.note_command)
    simulation.observe(recorder.record, at_once=False)
    simulation.observe_values(recorder.record_value)
    try:
        with seldom_collecting():
            simulation.run(end)
        simulation.stop()
    finally:
        recorder.close(simulation.now)  # The tables up to a bot's failure help to find its cause.
    about = {
        "name": scenario.name,
        "description": scenario.description,
        "seed": simulation.seed,
        "commands": simulation.commands,
        "engine": simulation.engine,
        "engine_reason": simulation.engine_reason,
    }
    return _conclude(recorder, about, start, end, simulation.groups, save=save and out is not None)


def export(
    markets: Iterable[Settings],
    events: Iterable[Event],
    out: Path | str | None = None,
    *,
    name: str = "A live run",
    csv: bool = False,
    groups: Mapping[str, str] | None = None,
    values: TrueValues | None = None,
    commands: Iterable[tuple[float, Envelope[Command]]] | None = None,
    every: float = 1.0,
) -> Result:
    """The same output for any stream of events, which must come in order of time.

    `groups` gives the group of each account that the summary should not show alone.
    Positions are valued at `values`, where it has any. The orders' terms come from `commands`,
    each with its instant, in order of time. Profits and depth are sampled `every` so many seconds.
    """
    recorder = Recorder(
        markets,
        Tables(out),
        "value",
        every=plain(every),
        with_commands=commands is not None,
        true_values=values,
    )
    stream, start = iter(events), None
    sent = iter(commands or ())
    following = next(sent, None)
    try:
        while chunk := list(islice(stream, CHUNK)):
            start = chunk[0].t if start is None else start
            while following and following[0] <= chunk[-1].t:
                t, envelope = following
                recorder.note_command(envelope.account, envelope.command, t)
                following = next(sent, None)
            recorder.record(chunk)
    finally:
        recorder.close()
    if csv:
        recorder.tables.write_csv()
    about = {"name": name, "description": ""}
    return _conclude(recorder, about, start or 0.0, recorder.now, groups, save=out is not None)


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
