"""`walras backtest`."""

from __future__ import annotations

import json
import logging
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from walras.cli.app import JsonFlag, app, fail
from walras.cli.output import print_table, progress_bar
from walras.cli.pairs import values
from walras.cli.recordings import End, Expect, Start, Symbol, VenueBook
from walras.cli.runs import Csv, Engine, Every, Out, check_csv, failures
from walras.protocol.words import printable, suggestion

if TYPE_CHECKING:
    from walras.clients import Bot

_FEED = "LOBSTER messages, Databento MBO or ITCH 5.0. Or `sample`, which Walras generated."
_FEE = "A fraction of a trade's value, negative for a rebate."


@app.command()
def backtest(
    feed: Annotated[Path, typer.Argument(help=_FEED)],
    bot: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE.py:Class", help="Or a stock bot, such as twap. May be repeated."
        ),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", help="A parameter, as key=value, or for one bot as name.key=value."),
    ] = None,
    latency: Annotated[float, typer.Option(help="Seconds between a bot and the market.")] = 0.001,
    jitter: Annotated[float, typer.Option(help="The mean of a command's random extra.")] = 0.0,
    maker_fee: Annotated[float, typer.Option(help=_FEE)] = 0.0,
    taker_fee: Annotated[float, typer.Option(help=_FEE)] = 0.0,
    tick: Annotated[float | None, typer.Option(help="By default, the file's.")] = None,
    symbol: Symbol = None,
    book: VenueBook = None,
    expect: Expect = None,
    start: Start = None,
    end: End = None,
    seed: Annotated[int, typer.Option(help="With its name, seeds a bot's `rng`.")] = 0,
    out: Out = None,
    csv: Csv = False,
    every: Every = None,
    engine: Engine = "auto",
    as_json: JsonFlag = False,
) -> None:
    """Try bots in a recorded market, in virtual time."""
    from walras import lab

    check_csv(csv, out)
    logging.basicConfig(format="walras: %(message)s", handlers=[_Aside()])
    with failures(out, quiet=as_json), ExitStack() as bars:
        bots, delays = _bots(bot or [], values("--set", settings, "qty=500"))
        size = feed.stat().st_size if feed.is_file() else 0
        move = bars.enter_context(progress_bar("Reading, then playing", 100))
        result = lab.backtest(
            feed,
            bots,
            book=book,
            expect=expect,
            symbol=symbol,
            tick=tick,
            start=start,
            end=end,
            maker_fee=maker_fee,
            taker_fee=taker_fee,
            latency=latency,
            jitter=jitter,
            settings=delays,
            seed=seed,
            out=out,
            every=every,
            engine=engine,
            reading=lambda done: move(min(50 * done // size, 50) if size else 0),
            playing=lambda percent: move(50 + percent // 2),
        )
        if csv:
            result.tables.write_csv()
    if as_json:
        print(json.dumps(result.summary))
    else:
        _show(result.summary, out)


class _Aside(logging.Handler):
    """Writes to standard error as it is at the time, so that a warning goes above the bar."""

    def emit(self, record: logging.LogRecord) -> None:
        print(self.format(record), file=sys.stderr)


def _bots(kinds: list[str], given: dict[str, Any]) -> tuple[dict[str, Bot], dict[str, Any]]:
    """The bots by account, and the keys that give one its own latency or jitter."""
    from walras.clients.population.kinds import build_bot, find_bot
    from walras.clients.seat.parameters import own_data, parameters

    makers: dict[str, type[Bot]] = {}
    for kind in kinds:
        base = kind.rpartition(":")[2].lower()
        names = (base, *(f"{base}-{n}" for n in range(2, len(kinds) + 3)))
        makers[next(name for name in names if name not in (*makers, "feed"))] = find_bot(kind)
    if given and not makers:
        fail("--set changes a bot, so it needs --bot")
    own: dict[str, dict[str, Any]] = {name: {} for name in makers}
    known: dict[str, type] = dict(makers)
    delays: dict[str, Any] = {}
    for key, value in sorted(given.items(), key=lambda pair: "." in pair[0]):
        owner, _, parameter = key.rpartition(".")
        if owner and owner not in makers:
            fail(f"--set {key}: no bot is named {owner!r}. {suggestion(owner, makers)}")
        owners = [owner] if owner else list(makers)
        takers = [name for name in owners if parameter in parameters(known[name])]
        if not takers and parameter in ("latency", "jitter"):
            if not isinstance(value, int | float):
                fail(f"--set {key} takes seconds, not {value!r}")
            delays |= {f"{name}.{parameter}": value for name in owners}
            continue
        for name in takers or owners:  # With no taker, the bot itself says what is wrong.
            own[name][parameter] = own_data(value)
    return {name: build_bot(maker, own[name]) for name, maker in makers.items()}, delays


def _show(summary: dict[str, Any], out: Path | None) -> None:
    from walras.lab.backtests import wording

    print(f"{printable(summary['name'])}: {wording.span(summary)}")
    for line in wording.fidelity(summary):
        print(line)
    bid, ask = (
        f"{levels[0][1]} {verb} at {levels[0][0]}" if levels else f"nothing {verb}"
        for levels, verb in ((summary["bids"], "bid"), (summary["asks"], "offered"))
    )
    print(f"Volume {wording.market_volume(summary):,.0f}. At the end: {bid}, {ask}.")
    sheets = wording.shortfalls, wording.markouts, wording.queues
    for sheet in wording.results(summary), *(each(summary["accounts"]) for each in sheets):
        if sheet.rows:
            print_table(*sheet)
    print(f"\nDigest: {summary['digest']}")
    print(f"Engine: {summary['engine']}, since {summary['engine_reason']}")
    if out:
        print(f"Report: {out / 'report.html'}")
