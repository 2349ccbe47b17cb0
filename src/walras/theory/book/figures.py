"""The books of Figure 1, and Table 1 as printed."""

from typing import Literal

from walras.theory.book.market import Market
from walras.theory.book.one_side import OneSide, solve_one_side
from walras.theory.checks import require

Decay = Literal["slow", "fast"]

FIGURE_1_BOOK_SIZES = (10, 20, 30, 40)

_ROWS_BY_BUYERS = (
    (1.000, 0.682, 0.440, 0.260, 0.131, 0.045, 0.000),
    (1.000, 0.697, 0.468, 0.300, 0.177, 0.095, 0.035),
    (1.000, 0.726, 0.526, 0.384, 0.274, 0.176),
    (1.000, 0.770, 0.616, 0.500),
    (1.000, 0.828, 0.726),
    (1.000, 0.905, 0.824),
    (1.000, 0.965),
)
# f by (sellers, buyers), and s from (0, 6) round to (6, 0), for the default `Market`.
TABLE_1 = {
    (sellers, buyers): value
    for buyers, row in enumerate(_ROWS_BY_BUYERS)
    for sellers, value in enumerate(row)
}
TABLE_1_EXIT_RATES = (0.21, 3.97, 0.99, 34.34, 2.5, 0.3, 3.47, 0.3, 2.5, 34.34, 0.99, 3.97, 0.21)


def figure_1(decay: Decay = "slow", *, large_rate: float = 1e-5) -> OneSide:
    """A book of Figure 1; its `price_impact` gives the curves.

    Orders for i units, from 2 to 20, arrive at `large_rate` (λ_0) times 1/(i(i + 1)) if the
    `decay` is slow, or times 4/2^i if fast. As in section 5.2, B follows from f_1 = A − δ.
    """
    require(decay in ("slow", "fast"), f"decay must be slow or fast, not {decay}.")
    high, first_step, waiting_cost = 1.0, 0.04, 0.001
    weights = [1 / (i * (i + 1)) if decay == "slow" else 4 / 2**i for i in range(2, 21)]
    rates = (1.0, *(large_rate * weight for weight in weights))
    patient = sum(units * rate for units, rate in enumerate(rates, start=1))

    values = [high] * len(rates) + [high - first_step]
    while values[-1] < values[-2]:
        regained = sum(rate * (values[-2 - i] - values[-1]) for i, rate in enumerate(rates))
        values.append(values[-1] + (waiting_cost - regained) / patient)
    return solve_one_side(Market(high, values[-2], waiting_cost, patient, rates[0], rates[1:]))
