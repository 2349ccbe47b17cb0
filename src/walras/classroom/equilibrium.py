"""The competitive equilibrium of private values (Smith, 1962), by which a round is judged."""

from collections.abc import Sequence

from msgspec import Struct

from walras.protocol import ZERO, Balance, Number

_MOST_UNITS = 1_000  # As many as a grant can give values for.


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


def equilibrium(instrument: str, dealt: Sequence[Balance], last: Number) -> Equilibrium:
    """Units that a trader was given are supply, and those that it values beyond are demand."""
    demand: list[Number] = []
    supply: list[Number] = []
    traded = gains = ZERO
    for balance in dealt:
        values, given = balance.values[instrument], endowment(balance, instrument)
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


def competitive_profit(instrument: str, balance: Balance, found: Equilibrium) -> Number:
    """What a trader would gain by all the trades that pay, at the middle competitive price."""
    if found.low is None or found.high is None:
        return ZERO
    price = (found.low + found.high) / 2
    own = equilibrium(instrument, [balance], ZERO)
    margins = [value - price for value in own.demand] + [price - value for value in own.supply]
    return sum((margin for margin in margins if margin > 0), ZERO)


def endowment(balance: Balance, instrument: str) -> int:
    return min(max(int(balance.granted_positions.get(instrument, ZERO)), 0), _MOST_UNITS)
