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
from walras.protocol import to_json
from walras.protocol.designs.book import OrderSettings

if TYPE_CHECKING:
    from walras.clients import Client
    from walras.clients.feed import Recording, Report


@app.command()
def feed(
    file: Annotated[Path, typer.Argument(help="LOBSTER messages, or Databento MBO as CSV.")],
    market: Annotated[str, typer.Option(help="The market to play it into.")],
    url: Url = DEFAULT_URL,
    speed: Annotated[str, typer.Option(help="A multiple of real time, or `max`.")] = "1",
    expect: Annotated[
        Path | None,
        typer.Option(help="The venue's book to compare with: LOBSTER's, or Databento MBP."),
    ] = None,
    symbol: Annotated[
        str | None, typer.Option(help="The instrument, if a Databento file has several.")
    ] = None,
    token: Annotated[
        str | None, typer.Option(envvar="WALRAS_TOKEN", help="Trade on this account instead.")
    ] = None,
    code: JoinCode = None,
    json: JsonFlag = False,
) -> None:
    """Play real order flow into a running exchange."""
    import uvloop

    from walras.clients import Client, ExchangeError
    from walras.clients.feed import Recording
    from walras.clients.feed.summary import summary

    pace = _speed(speed)
    recording = Recording(file, expect, symbol)
    with progress_bar("Checking", file.stat().st_size if file.is_file() else None) as advance:
        recording.survey(advance)
    client = Client(url, f"feed-{secrets.token_hex(3)}", token=token, code=code)
    try:
        report = uvloop.run(_play(client, recording, market, pace))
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


async def _play(client: Client, recording: Recording, market: str, speed: float) -> Report:
    from walras.clients.feed import Player

    async with client:
        book = await client.subscribe(market)
        if recording.books is None:
            client.unsubscribe(market)
        if not isinstance(book.settings, OrderSettings):
            fail(f"{market} is a {book.settings.design} market, which takes no limit orders.")
        if book.halted:
            fail(f"{market} is halted.")
        recording.check_prices(book.settings)
        if book.bids() or book.asks():
            print(
                f"walras: {market} already has orders, which the feed will meet.", file=sys.stderr
            )
        with progress_bar("Playing", recording.rows) as advance:
            player = Player(client, market, advance)
            return await player.play(recording.steps(), speed, compare=bool(recording.books))
