"""`walras feed`."""

from __future__ import annotations

import math
import secrets
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from walras.cli.app import DEFAULT_URL, JoinCode, JsonFlag, Url, app, fail
from walras.cli.output import progress_bar
from walras.cli.recordings import End, Expect, Start, Symbol, VenueBook
from walras.protocol import to_json
from walras.protocol.designs.book import OrderSettings

if TYPE_CHECKING:
    from walras.clients import Client
    from walras.clients.feed import Recording, Report
    from walras.protocol.recorded import RecordedTape


@app.command()
def feed(
    file: Annotated[Path, typer.Argument(help="LOBSTER messages, Databento MBO, or ITCH 5.0.")],
    market: Annotated[str, typer.Option(help="The market to play it into.")],
    url: Url = DEFAULT_URL,
    speed: Annotated[str, typer.Option(help="A multiple of real time, or `max`.")] = "1",
    expect: Expect = None,
    symbol: Symbol = None,
    token: Annotated[
        str | None, typer.Option(envvar="WALRAS_TOKEN", help="Trade on this account instead.")
    ] = None,
    code: JoinCode = None,
    json: JsonFlag = False,
    book: VenueBook = None,
    start: Start = None,
    end: End = None,
) -> None:
    """Play real order flow into a running exchange."""
    import uvloop

    from walras.clients import Client, ExchangeError
    from walras.clients.feed import Recording
    from walras.clients.feed.summary import summary
    from walras.files.feeds import read_tape

    pace = _speed(speed)
    recording = Recording(file, expect, symbol)
    tape = None
    # A pipe may have no end, so it is played as it comes, unless an option needs the whole.
    if book or start or end or not (file.is_fifo() or file.is_char_device()):
        with progress_bar("Reading", file.stat().st_size if file.is_file() else None) as advance:
            tape = read_tape(
                file,
                book=book,
                expect=expect,
                symbol=symbol,
                start=start,
                end=end,
                progress=advance,
            )
        for warning in tape.warnings:
            _warn(warning)
    client = Client(url, f"feed-{secrets.token_hex(3)}", token=token, code=code)
    try:
        report = uvloop.run(_play(client, recording, tape, market, pace))
    except ExchangeError as error:
        fail(error, status=1 if error.is_passing else 2)
    print(to_json(report).decode() if json else "\n".join(summary(report)))


def _speed(text: str) -> float:
    try:
        speed = math.inf if text.lower() == "max" else float(text.lower().removesuffix("x"))
    except ValueError:
        speed = math.nan
    if not speed > 0:
        fail(f"--speed is `max` or a number above zero, not {text!r}.")
    return speed


async def _play(
    client: Client, recording: Recording, tape: RecordedTape | None, market: str, speed: float
) -> Report:
    from walras.clients.feed import Player
    from walras.clients.feed.recording import check_tape

    async with client:
        book = await client.subscribe(market)
        if recording.books is None:
            client.unsubscribe(market)
        if not isinstance(book.settings, OrderSettings):
            fail(f"{market} is a {book.settings.design} market, which takes no limit orders.")
        if book.halted:
            fail(f"{market} is halted.")
        if tape:
            check_tape(tape, recording.path, book.settings)
        if book.bids() or book.asks():
            _warn(f"{market} already has orders, which the feed will meet.")
        with progress_bar("Playing", len(tape.rows) if tape else None) as advance:
            player = Player(client, market, advance, _warn)
            if tape:
                return await player.play_tape(tape, speed)
            return await player.play(recording.steps(), speed, compare=bool(recording.books))


def _warn(warning: str) -> None:
    print(f"walras: {warning}", file=sys.stderr)
