"""An investor's optimum as orders: Budish, Cramton, Kyle, Lee and Malec (2022), section 5."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from walras.clients.flow.funds import NEGLIGIBLE, Floats, Funds
from walras.clients.flow.orders import Schedule
from walras.protocol import Numeric


def optimal_orders(
    beliefs: Mapping[str, Numeric],
    covariance: ArrayLike,
    risk_aversion: float,
    *,
    most: Numeric,
    impact: ArrayLike | None = None,
    holdings: Mapping[str, Numeric] | None = None,
    best: int | None = None,
    prices: Mapping[str, Numeric] | None = None,
    expires: float | None = None,
) -> list[Schedule]:
    """Orders that buy (AΣ + Λ)⁻¹ (m − AΣh − π) in one batch, whatever the prices π: equation (30).

    `beliefs` (m) are the expected payoffs, and the rows of `covariance` (Σ) and of the price
    `impact` (Λ) follow their order. A is `risk_aversion`, and h is `holdings`. Each eigenvector
    of AΣ + Λ gets a purchase and a sale of up to `most` units. `best` keeps only so many of those
    portfolios, by their Sharpe ratios at `prices`: equation (28).
    """
    assets = list(beliefs)
    if not (assets and risk_aversion > 0):
        raise ValueError("An investor needs beliefs, and a risk aversion above zero")
    risk = risk_aversion * _matrix(covariance, "covariance", len(assets))
    held = np.array([float((holdings or {}).get(asset, 0)) for asset in assets])
    worth = _vector(beliefs, assets) - risk @ held
    cost = risk if impact is None else risk + _matrix(impact, "impact", len(assets))
    funds, chosen = Funds.eigenvectors(assets, cost), None
    if best is not None:
        if prices is None or best < 1:
            raise ValueError("`best` must be at least 1, and needs `prices` to rank by")
        chosen = funds.best(best, worth - _vector(prices, assets))
    return funds.orders(worth, chosen, most, expires)


def _vector(values: Mapping[str, Numeric], assets: list[str]) -> Floats:
    if missing := [asset for asset in assets if asset not in values]:
        raise ValueError(f"There is no price for {missing[0]}")
    return np.array([float(values[asset]) for asset in assets])


def _matrix(values: ArrayLike, name: str, assets: int) -> Floats:
    matrix = np.asarray(values, np.float64)
    if matrix.shape != (assets, assets) or not np.isfinite(matrix).all():
        raise ValueError(f"`{name}` must be {assets} by {assets} finite numbers")
    slack = NEGLIGIBLE * assets * np.abs(matrix).max()
    if np.abs(matrix - matrix.T).max() > slack or np.linalg.eigvalsh(matrix)[0] < -slack:
        raise ValueError(f"`{name}` must be symmetric and positive semidefinite")
    return matrix
