"""A double auction with private values (Smith, 1962): dealing them, and judging the outcome."""

import math
from collections.abc import Iterable, Sequence
from random import Random
from typing import Annotated

from msgspec import Meta, Struct

from walras.protocol import ZERO, Balance, Grant, Number, Settings

MAX_VALUE = 10**9
_MOST_UNITS = 1_000  # As many as a grant can give values for.


class Deal(Struct, frozen=True, forbid_unknown_fields=True):
    """Each trader gets `cash`, and `units` values drawn evenly from `low` to `high`.

    A seller also gets the units. `bots` names the groups of bots that take part.
    """

    low: Number
    high: Number
    units: Annotated[int, Meta(ge=1, le=100)] = 3
    cash: Number = ZERO
    bots: list[str] = []
    seed: int | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.low < self.high <= MAX_VALUE:
            raise ValueError(f"The values must rise from `low` to `high`, within 0 to {MAX_VALUE}")


class Equilibrium(Struct, frozen=True):
    """Any price from `low` to `high` clears `qty` units, which would gain `possible_gains`.

    `demand` and `supply` give each unit's value, best first. So far `traded` units have changed
    hands for good, for `gains`. `efficiency` is their share of what is possible.
    """

    traders: int
    demand: list[Number]
    supply: list[Number]
    low: Number | None
    high: Number | None
    qty: int
    possible_gains: Number
    traded: Number
    gains: Number
    efficiency: float | None


def deal(
    terms: Deal, settings: Settings, accounts: Sequence[str], dealt: Iterable[Balance]
) -> list[Grant]:
    """Grants that keep buyers and sellers, with those `dealt` before, as even as can be.

    Raises `ValueError` if the range holds no price of the market.
    """
    instrument, tick, rng = settings.symbol, settings.tick, Random(terms.seed)
    lowest, highest = math.ceil(terms.low / tick), math.floor(terms.high / tick)
    if lowest > highest:
        raise ValueError(f"No multiple of the tick, {tick}, lies from {terms.low} to {terms.high}")
    spare_sellers = sum(1 if _endowment(each, instrument) else -1 for each in dealt)
    grants = []
    for account in rng.sample(accounts, len(accounts)):
        sells = spare_sellers < 0
        spare_sellers += 1 if sells else -1
        draws = [tick * rng.randint(lowest, highest) for _ in range(terms.units)]
        held = {instrument: Number(terms.units)} if sells else {}
        grants.append(Grant(settings.name, account, terms.cash, held, sorted(draws, reverse=True)))
    return grants


def equilibrium(instrument: str, dealt: Sequence[Balance], last: Number) -> Equilibrium:
    """Units that a trader was given are supply, and those that it values beyond are demand."""
    demand: list[Number] = []
    supply: list[Number] = []
    traded = gains = ZERO
    for balance in dealt:
        values, given = balance.values[instrument], _endowment(balance, instrument)
        held = balance.positions.get(instrument, ZERO)
        demand += values[given:]
        supply += values[:given] + [ZERO] * (given - len(values))
        traded += max(held - given, ZERO)
        holdings = Balance(
            positions={instrument: held},
            granted_positions={instrument: Number(given)},
            values=balance.values,
        )
        gains += holdings.profit({instrument: last})
    demand.sort(reverse=True)
    supply.sort()
    margins = [bid - ask for bid, ask in zip(demand, supply, strict=False) if bid >= ask]
    qty, possible = len(margins), sum(margins, ZERO)
    low = max([supply[qty - 1], *demand[qty : qty + 1]]) if qty else None
    high = min([demand[qty - 1], *supply[qty : qty + 1]]) if qty else None
    efficiency = float(gains) / float(possible) if possible else None
    return Equilibrium(
        len(dealt), demand, supply, low, high, qty, possible, traded, gains, efficiency
    )


def _endowment(balance: Balance, instrument: str) -> int:
    return min(max(int(balance.granted_positions.get(instrument, ZERO)), 0), _MOST_UNITS)
