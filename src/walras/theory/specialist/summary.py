"""`walras theory specialist`."""

from dataclasses import asdict

from walras.theory.checks import require_positive
from walras.theory.specialist.equilibrium import solve
from walras.theory.specialist.figures import best_tick
from walras.theory.specialist.market import Market, power
from walras.theory.specialist.sizes import by_name
from walras.theory.summary import Summary


def summarise(
    tick: float = Market.tick,
    cost: float = Market.cost,
    buy_probability: float = Market.buy_probability,
    crowd: float = Market.crowd,
    mean_size: float = 25.0,
    distribution: str = "exponential",
    shape: tuple[float, ...] = (),
    impact: float = 0.0,
    value: float = Market.value,
    first_tick: float = Market.first_tick,
    pure: bool = False,
    size: float = 50.0,
    impact_power: float = 1.0,
) -> Summary:
    require_positive(size=size)
    sizes = by_name(distribution, mean_size, shape)
    reveals = power(impact, impact_power)
    market = Market(tick, cost, buy_probability, crowd, sizes, value, reveals, first_tick)
    book = solve(market, pure=pure)
    fill = book.execute(size)
    return Summary(
        {
            **{f"{seller}_share": share for seller, share in asdict(book.shares()).items()},
            "order_share": book.order_share(),
            "size": size,
            "last_price": fill.price,
            "premium": fill.premium,
            "best_tick": best_tick(size, market, pure=pure),
        },
        [
            {
                "prices": book.prices,
                "depths": book.depths,
                "thresholds": book.thresholds,
                "break_evens": book.break_evens,
            }
        ],
    )
