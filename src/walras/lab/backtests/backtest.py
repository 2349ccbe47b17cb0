"""One call from a recording and some bots to a result."""

import logging
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from walras.files.feeds import read_tape
from walras.files.feeds.moments import Moment
from walras.files.packed import File
from walras.files.text import Progress
from walras.lab.backtests.performance import Performance, performances
from walras.lab.backtests.report import backtest_report
from walras.lab.backtests.stage import FEED, Stage
from walras.lab.runs import Result, record
from walras.lab.seating import Seated
from walras.lab.tables import Tables
from walras.protocol import ZERO, Balance, Number, Numeric, Scenario, number
from walras.protocol.recorded import RecordedTape

log = logging.getLogger("walras.lab")


@dataclass
class Backtest(Result):
    """`performance` has each bot's figures, and the paths that the report draws."""

    performance: dict[str, Performance] = field(repr=False)

    def write_report(self, path: Path | str) -> None:
        backtest_report(self.summary, self.tables, self.performance).write(Path(path))


def backtest(
    feed: File | RecordedTape,
    bots: Mapping[str, Seated] | None = None,
    *,
    book: File | None = None,
    expect: File | None = None,
    symbol: str | None = None,
    tick: Numeric | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    maker_fee: Numeric = 0,
    taker_fee: Numeric = 0,
    latency: float = 0.001,
    jitter: float = 0.0,
    settings: Mapping[str, object] | None = None,
    seed: int = 0,
    out: Path | str | None = None,
    every: float | None = None,
    engine: str = "auto",
    reading: Progress | None = None,
    playing: Progress | None = None,
) -> Backtest:
    """Play a recording in its own time, with `bots` in its market, by account.

    `feed` is a file, which `read_tape` reads with the options from `book` to `end`, or a tape that
    it has read. `latency` and `jitter` are for the bots that come without their own. `settings`
    change the bots, by keys such as `me.size`. `reading` rises to the file's size, and `playing`
    to 100. The rest is as in `simulate`.
    Raises `ValueError` for bad input, and `SimulationError` if a bot fails.
    """
    fees = {"maker_fee": maker_fee, "taker_fee": taker_fee}
    stage = Stage(bots or {}, settings or {}, (latency, jitter), fees, engine)
    options: dict[str, Any] = {"book": book, "expect": expect, "symbol": symbol, "tick": tick}
    options |= {"start": start, "end": end}
    if not isinstance(feed, RecordedTape):
        tape, title = read_tape(feed, progress=reading, **options), Path(feed).name
    elif given := [name for name, value in options.items() if value is not None]:
        raise ValueError(f"The tape has been read already: give `{given[0]}` to `read_tape`")
    else:
        tape, title = feed, feed.symbol or "A recording"
    simulation, hours, judge = stage.set(tape, seed, playing)
    warnings = tape.warnings + hours.warnings
    for warning in warnings:
        log.warning("%s", warning)

    [market] = simulation.books.values()
    scenario = Scenario([market.settings], name=title, duration=hours.close - hours.open)
    run = record(simulation, scenario, out, every, hours.close, save=False)
    for warning in _refusals(run.tables):
        log.warning("%s", warning)
        warnings.append(warning)

    accounts = {name: Balance() for name in stage.bots} | run.accounts
    measured = performances(run.tables, list(stage.bots), hours.open, simulation.now)
    marks = {row["instrument"]: row["price"] for row in run.tables["positions"].to_pylist()}
    mark = number(marks.get(market.instrument) or 0)
    summary = run.summary | {
        "messages": tape.messages,
        "corrections": tape.corrections,
        "inferred": tape.inferred,
        "stale": tape.stale,
        "warnings": warnings,
        **judge.verdict(),
        "bids": [list(map(str, level)) for level in market.bids()],
        "asks": [list(map(str, level)) for level in market.asks()],
        "accounts": {
            name: _statement(accounts[name], market.instrument, mark) | each.figures
            for name, each in measured.items()
        },
    }
    result = Backtest(run.digest, run.commands, summary, accounts, run.tables, measured)
    if out is not None:
        result.save()
    return result


def _statement(balance: Balance, instrument: str, mark: Number) -> dict[str, Any]:
    exact = {
        "position": balance.positions.get(instrument, ZERO),
        "cash": balance.cash,
        "fees": balance.fees,
        "profit": balance.profit({instrument: mark}),
    }
    return {name: str(amount) for name, amount in exact.items()}


def _refusals(tables: Tables) -> Iterator[str]:
    """It is no fault if the recording names an order that a bot has taken."""
    codes: Counter[str] = Counter()
    for piece in tables.rows_with("orders", "event", ["rejected"], "account", "reason"):
        codes.update(row["reason"] for row in piece.to_pylist() if row["account"] == FEED)
    for code, count in sorted(codes.items()):
        if code != "unknown_order":
            yield f"The market refused {count:,} of the recording's commands, as `{code}`."
