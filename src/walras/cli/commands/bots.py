"""`walras bots`."""

import contextlib
import secrets
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated

import typer

from walras.cli.app import DEFAULT_URL, JoinCode, Url, app, fail
from walras.cli.pairs import values
from walras.protocol.plugins import blame

if TYPE_CHECKING:
    from walras.clients import Bot, Client


@app.command()
def bots(
    kind: Annotated[
        str | None,
        typer.Argument(metavar="FILE.py:Class", help="Or a stock bot. Without it, list those."),
    ] = None,
    url: Url = DEFAULT_URL,
    name: Annotated[str | None, typer.Option(help="A new account's name.")] = None,
    token: Annotated[
        str | None, typer.Option(envvar="WALRAS_TOKEN", help="Trade on this account instead.")
    ] = None,
    code: JoinCode = None,
    market: Annotated[str | None, typer.Option(help="The one market that it watches.")] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", help="A parameter, as key=value.")
    ] = None,
    count: Annotated[int, typer.Option(min=1, max=1000, help="How many to run.")] = 1,
    seed: Annotated[int, typer.Option(help="With its name, seeds a bot's `rng`.")] = 0,
    duration: Annotated[
        float | None, typer.Option(min=0, help="Stop after so many seconds.")
    ] = None,
) -> None:
    """Run a bot on a live exchange, until Ctrl-C."""
    from walras.clients import ExchangeError
    from walras.clients.population.kinds import build_bot, find_bot
    from walras.services.runtime import run_until_stopped, set_up_logging

    if kind is None:
        _list_stock_bots()
        return
    if token and count > 1:
        fail("--token is one account, so --count must be 1")
    parameters = values("--set", settings, "size=5") | ({"market": market} if market else {})
    try:
        maker = find_bot(kind)
        base = name or f"{maker.__name__.lower()}-{secrets.token_hex(2)}"
        names = [base, *(f"{base}-{n}" for n in range(2, count + 1))]
        made = {each: build_bot(maker, parameters) for each in names}
    except ValueError as error:
        fail(error)
    set_up_logging("bots", "warning", json=False)
    try:
        run_until_stopped(_run(made, url, token, code, seed, duration))
    except ExchangeError as error:
        fail(error)
    except Exception as error:  # The bot is the user's code, and can raise anything.
        fail(f"{maker.__name__} failed{blame(error)}", status=1)


async def _run(
    made: "dict[str, Bot]",
    url: str,
    token: str | None,
    code: str | None,
    seed: int,
    duration: float | None,
) -> None:
    import asyncio

    from walras.clients import Client
    from walras.clients.population.gallery import Gallery
    from walras.clients.population.live import LiveSeat

    async with contextlib.AsyncExitStack() as stack:
        runs: list[asyncio.Task[None]] = []
        gallery: Gallery | None = None
        try:
            for name, bot in made.items():
                through = gallery.client if gallery else None
                client = Client(url, name, token=token, code=code, through=through)
                await stack.enter_async_context(client)
                gallery = gallery or await stack.enter_async_context(Gallery(client))
                if bot.market:
                    client.book(bot.market)
                print(f"{client.account} is trading at {url}", flush=True)
                stack.push_async_callback(_print_result, client)
                runs.append(asyncio.create_task(LiveSeat(bot, client, gallery).run(seed)))
            await asyncio.wait(runs, timeout=duration, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for run in runs:
                run.cancel()
            for outcome in await asyncio.gather(*runs, return_exceptions=True):
                if isinstance(outcome, Exception):
                    raise outcome


async def _print_result(client: "Client") -> None:
    """Only the exchange can value a position: a bot cannot tell which trades were with oneself."""
    import asyncio

    from walras.clients import ExchangeError

    try:
        profit = (await asyncio.wait_for(client.api.call("GET", "/v1/account"), 3))["profit"]
    except (ExchangeError, TimeoutError):
        profit = "unknown"
    balance = client.balance
    held = ", ".join(f"{qty} {name}" for name, qty in balance.positions.items() if qty) or "nothing"
    print(f"{client.account}: profit {profit}, cash {balance.cash}, holds {held}")


def _list_stock_bots() -> None:
    from walras.clients import stock_bots
    from walras.clients.seat.parameters import parameters

    classes: Mapping[str, type] = stock_bots()
    for kind, bot in classes.items():
        defaults = [f"{key}={getattr(bot, key, '?')}" for key in parameters(bot) if key != "market"]
        print(f"{kind}: {(bot.__doc__ or '').splitlines()[0]}\n    {' '.join(defaults)}")
