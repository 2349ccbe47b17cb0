"""`walras theory book`."""

from walras.theory.book.homogeneous import solve_homogeneous
from walras.theory.book.market import Market
from walras.theory.book.one_side import OneSide, solve_one_side
from walras.theory.book.two_sides import TwoSides, solve_two_sides
from walras.theory.checks import require_count
from walras.theory.summary import Summary


def summarise(
    high: float = Market.high,
    low: float = Market.low,
    waiting_cost: float = Market.waiting_cost,
    patient: float = Market.patient,
    impatient: float = Market.impatient,
    larger: tuple[float, ...] = Market.larger,
    sides: int = 1,
) -> Summary:
    require_count(1, 2, sides=sides)
    market = Market(high, low, waiting_cost, patient, impatient, larger)
    if sides == 1:
        return _one_side(solve_one_side(market))
    if impatient > 0:
        return _two_sides(solve_two_sides(market))
    book = solve_homogeneous(market)
    counts = list(range(book.sell_side.max_orders + 1))
    columns = {
        "orders": counts,
        "values": book.sell_side.values,
        "asks": [book.ask(count) for count in counts],
        "bids": [book.bid(count) for count in counts],
    }
    return Summary({"max_orders": counts[-1], "exit_rate": book.sell_side.exit_rate}, [columns])


def _one_side(book: OneSide) -> Summary:
    counts = list(range(book.max_orders + 1))
    return Summary(
        {
            "max_orders": book.max_orders,
            "exit_rate": book.exit_rate,
            "mean_spread": book.mean_spread(),
        },
        [
            {
                "sellers": counts,
                "values": book.values,
                "asks": [book.ask(count) for count in counts],
                "probabilities": book.probabilities(),
            }
        ],
    )


def _two_sides(book: TwoSides) -> Summary:
    states = sorted(book.values, key=lambda state: state[::-1])
    return Summary(
        {
            "max_orders": book.max_orders,
            "states_quoting_outside": len(book.states_quoting_outside()),
        },
        [
            {
                "sellers": [sellers for sellers, _ in states],
                "buyers": [buyers for _, buyers in states],
                "values": [book.seller_value(*state) for state in states],
                "buyer_values": [book.buyer_value(*state) for state in states],
                "asks": [book.ask(*state) for state in states],
                "bids": [book.bid(*state) for state in states],
                "exit_rates": [book.exit_rates.get(state, 0.0) for state in states],
            }
        ],
    )
