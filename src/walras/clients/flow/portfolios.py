"""The weights of common portfolios."""

from collections.abc import Collection, Mapping

from walras.protocol import ZERO, Number, Numeric, number

Portfolio = str | Mapping[str, Numeric]
"""The name of an asset or a basket, or weights by such names."""


def weights_of(portfolio: Portfolio) -> dict[str, Number]:
    if isinstance(portfolio, str):
        return {portfolio: Number(1)}
    return {name: w if type(w) is Number else number(w) for name, w in portfolio.items()}


def long_short(long: Portfolio, short: Portfolio) -> dict[str, Number]:
    """One portfolio less another. Both are written with positive weights."""
    weights = weights_of(long)
    for name, weight in weights_of(short).items():
        weights[name] = weights.get(name, ZERO) - weight
    return weights


def pair(long: str, short: str, ratio: Numeric = 1) -> dict[str, Number]:
    """One unit of `long`, less `ratio` units of `short`. Its price is their spread."""
    return long_short(long, {short: ratio})


def index(
    shares: Mapping[str, Numeric],
    prices: Mapping[str, Numeric],
    *,
    worth: Numeric = 100,
    without: Collection[str] = (),
) -> dict[str, Number]:
    """An index of one's own, a unit of which costs `worth` at `prices`.

    The money is divided in proportion to `shares`, such as market values, among the assets that
    are not screened out by `without`.
    """
    kept = {name: number(share) for name, share in shares.items() if name not in without}
    whole = sum(kept.values(), ZERO)
    if whole <= 0:
        raise ValueError("An index needs shares that add up to more than zero")
    for name in kept:
        if number(prices.get(name, 0)) <= 0:
            raise ValueError(f"An index needs a price above zero for {name}")
    return {
        name: number(worth) * share / (whole * number(prices[name])) for name, share in kept.items()
    }
