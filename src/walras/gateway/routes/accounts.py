"""Joining, tokens, balances and the leaderboard."""

from typing import Annotated

from msgspec import Meta, Struct

from walras.gateway.access import clean_name
from walras.gateway.refusal import Refusal
from walras.gateway.routing import Call, route
from walras.protocol import HOUSE_ACCOUNTS, Balance, Number


class SignUp(Struct, forbid_unknown_fields=True):
    """`code` is needed where the exchange has a join code."""

    name: Annotated[str, Meta(max_length=256)]
    code: Annotated[str, Meta(max_length=256)] | None = None


class Credentials(Struct):
    account: str
    token: str


class Revoked(Struct):
    account: str


class Statement(Struct):
    """`profit` leaves grants out, and values positions at private `values` or at their marks."""

    account: str
    cash: Number
    positions: dict[str, Number]
    profit: Number
    fees: Number
    values: dict[str, list[Number]]


class Standing(Struct):
    account: str
    profit: Number
    bot: bool


@route("POST", "/v1/accounts")
async def sign_up(call: Call, body: SignUp) -> Credentials:
    """Join under a name. The token is shown only this once."""
    hub = call.hub
    hub.access.check_sign_up(body.code, call.request)
    if not await hub.bus.roster.is_joining_open():
        raise Refusal(
            "forbidden", "Joining is closed. Use your personal code, or ask the operator."
        )
    name = clean_name(body.name)
    if await hub.bus.accounts.count() >= hub.options.limits.accounts:
        raise Refusal("full", "The exchange has as many accounts as it allows.")
    reserved = name.casefold() in {bot.casefold() for bot in await call.hub.lesson.bots([name])}
    reserved = reserved or await hub.bus.roster.has(name)
    token = None if reserved else await hub.bus.accounts.issue(name)
    if token is None:
        raise Refusal("taken", f"The name {name!r} is taken.")
    return Credentials(name, token)


@route("GET", "/v1/account", "trader")
async def account(call: Call) -> Statement:
    """Your cash, positions and profit, with every fill that you have been told of."""
    balance = await call.hub.balance(call.account)
    return _statement(call.account, balance, await call.hub.lesson.prices())


@route("DELETE", "/v1/account/token", "trader")
async def sign_out(call: Call) -> Revoked:
    """Revoke your own token."""
    return await revoke_token(call, call.account)


@route("GET", "/v1/leaderboard", "trader")
async def leaderboard(call: Call) -> list[Standing]:
    """Everyone's profit, highest first."""
    ledger, prices = await call.hub.ledger(), await call.hub.lesson.prices()
    bots = await call.hub.lesson.bots(ledger)
    standings = [
        Standing(name, balance.profit(prices), name in bots)
        for name, balance in ledger.items()
        if name not in HOUSE_ACCOUNTS
    ]
    return sorted(standings, key=lambda standing: (-standing.profit, standing.account))


@route("GET", "/v1/accounts", "operator")
async def accounts(call: Call) -> list[Statement]:
    """Every account, the exchange's own included, as the ledger last stored it."""
    ledger, prices = await call.hub.ledger(), await call.hub.lesson.prices()
    names = sorted({*ledger, *await call.hub.bus.accounts.names()})
    return [_statement(name, ledger.get(name, Balance()), prices) for name in names]


@route("POST", "/v1/accounts/{name}/token", "operator")
async def issue_token(call: Call, name: str) -> Credentials:
    """Give an account a new token in place of its old one. The account is created if need be."""
    name = clean_name(name)
    token = await call.hub.bus.accounts.issue(name, replace=True)
    if token is None:
        raise Refusal("taken", f"The name {name!r} is taken, in other letter case.")
    await call.hub.bus.directory.notify()
    return Credentials(name, token)


@route("DELETE", "/v1/accounts/{name}/token", "operator")
async def revoke_token(call: Call, name: str) -> Revoked:
    """Revoke an account's token and end its connections. Its orders and its balance stand."""
    if not await call.hub.bus.accounts.revoke(name):
        raise Refusal("not_found", f"There is no account {name!r} with a token of its own.")
    await call.hub.bus.directory.notify()
    return Revoked(name)


def _statement(name: str, balance: Balance, prices: dict[str, Number]) -> Statement:
    profit = balance.profit(prices)
    return Statement(name, balance.cash, balance.positions, profit, balance.fees, balance.values)
