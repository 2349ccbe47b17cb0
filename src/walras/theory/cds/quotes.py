"""The cap and the floor, and why dealers shade the quotes that set them (sections I and V).

The paper argues the direction of shading and gives no amount, so `shade` is the caller's.
"""

import math

from walras.theory.cds.economy import State
from walras.theory.cds.equilibrium import Equilibrium
from walras.theory.checks import require_count


def bounded_price(clearing: float, open_interest: float, midpoint: float, cap: float) -> float:
    """p* (1), (2): the clearing price, capped if the open interest sells, floored if it buys."""
    if open_interest == 0:
        return midpoint
    return min(clearing, midpoint + cap) if open_interest < 0 else max(clearing, midpoint - cap)


def shaded_quote(honest: float, position: float, shade: float) -> float:
    """Prediction 2: a buyer of protection quotes lower by `shade`, and a seller higher."""
    return honest - math.copysign(shade, position) if position else honest


def shading_gain(
    equilibrium: Equilibrium,
    state: State,
    position: float,
    shade: float,
    *,
    cap: float = 0.01,
    honest: float | None = None,
) -> float:
    """What dealers with this net `position` add to their CDS payout if all shade their quotes.

    Requests and bids stay as they are. The `honest` midpoint is the state's competitive price
    unless given. Adjustment amounts and the dealers' trades in bonds are not counted.
    """
    if honest is None:
        honest = equilibrium.economy.competitive_price(state)
    before, after = (
        bounded_price(equilibrium.price(state), equilibrium.open_interest(state), midpoint, cap)
        for midpoint in (honest, shaded_quote(honest, position, shade))
    )
    return position * (before - after)


def midpoint_shift(shade: float, dealers: int, spread: float) -> float:
    """How far one dealer moves the midpoint by shading, if the others' quotes are all alike.

    One side of its quote is then the best, and among the half that is averaged. Once it crosses
    the others' quotes it is left out, so the best shade is a tick less than the `spread`.
    """
    require_count(2, 10**6, dealers=dealers)
    return shade / (2 * math.ceil(dealers / 2)) if shade < spread else 0.0
