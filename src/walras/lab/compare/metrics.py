"""The figures by which designs are compared."""

import math
from typing import NamedTuple

_SHARE, _FROM_ZERO = (0, 100), (0, math.inf)


class Metric(NamedTuple):
    """`better` is +1 if more serves investors better, −1 if less does, and 0 if neither."""

    label: str
    unit: str
    better: int
    meaning: str
    bounds: tuple[float, float] = (-math.inf, math.inf)


WELFARE = {
    "welfare": Metric(
        "Welfare", "cash", 1, "Gains from trade, less the costs of delay and of inventory."
    ),
    "possible": Metric(
        "Most possible", "cash", 0, "Every gain from trade made at once, at no cost.", _FROM_ZERO
    ),
    "efficiency": Metric(
        "Efficiency", "%", 1, "Welfare, as a share of the most possible.", (-math.inf, 100)
    ),
    "gains_from_trade": Metric(
        "Gains from trade", "cash", 1, "What the units traded add to their holders' private worth."
    ),
    "delay_cost": Metric("Cost of delay", "cash", -1, "What waiting cost.", _FROM_ZERO),
    "inventory_cost": Metric(
        "Cost of inventory", "cash", -1, "What holding positions cost.", _FROM_ZERO
    ),
}

METRICS = WELFARE | {
    "execution_cost": Metric(
        "Execution cost", "bp", -1, "What investors pay beyond the value at each fill, with fees."
    ),
    "spread": Metric(
        "Makers' spread", "bp", -1, "The makers' best offer less their best bid, shown or sealed."
    ),
    "displayed_spread": Metric(
        "Displayed spread",
        "bp",
        -1,
        "The public book's spread, with everyone's orders in it.",
        _FROM_ZERO,
    ),
    "price_error": Metric(
        "Price error",
        "bp",
        -1,
        "The root mean square gap between trades' prices and the value.",
        _FROM_ZERO,
    ),
    "gains_realised": Metric(
        "Gains realised",
        "%",
        1,
        "The premiums on units filled, of those on all units needed.",
        _SHARE,
    ),
    "fill_rate": Metric("Fill rate", "%", 1, "The units filled, of all units needed.", _SHARE),
    "delay": Metric(
        "Delay", "s", -1, "How long a filled unit waited, from its need's arrival.", _FROM_ZERO
    ),
    "sniping_profit": Metric(
        "Sniping profit", "cash", -1, "What snipers gain against the value at each fill."
    ),
    "maker_profit": Metric(
        "Maker profit", "cash", 0, "What makers, and any specialist, gain against the value."
    ),
    "messages": Metric("Messages", "", -1, "The commands that bots send.", _FROM_ZERO),
}


def metric_of(name: str) -> Metric:
    """A name of `METRICS`, or `payoff.` and a group's."""
    group = name.removeprefix("payoff.")
    return METRICS.get(name) or Metric(f"Payoff: {group}", "cash", 0, "Its part of welfare.")
