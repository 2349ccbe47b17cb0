"""Investors reach their optimum with orders for portfolios (section 5)."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from walras.clients.flow import Schedule, linear_demand, optimal_orders
from walras.lab.compare.estimates import Estimate, estimate
from walras.lab.reproduce.findings import Finding, Trial
from walras.lab.reproduce.flow.economy import BASE_CASE, Economy
from walras.lab.reproduce.plots import chart, dots, gains, line, three_ways
from walras.lab.reproduce.rigs.flow import PRICE, Floats, assets, hold_batch
from walras.lab.reproduce.rows import above, deviation, equal, row
from walras.protocol import number

BOLDNESS = (0.5, 0.9, 1.1, 2.0)
RISK_AVERSION = 1.0
"""It only scales every quantity."""

CROWD = 10_000
"""A price taker faces rivals who each stand for this many."""

SLACK = 1e-5


class _Market:
    """Investors who differ in their beliefs. The first is the one under study."""

    def __init__(self, economy: Economy, seed: int) -> None:
        rng, size = np.random.default_rng(seed), economy.securities
        spreads = rng.uniform(1, 3, size)
        correlations = economy.correlation + (1 - economy.correlation) * np.eye(size)
        self.covariance = np.outer(spreads, spreads) * correlations
        self.risk = RISK_AVERSION * self.covariance
        self.beliefs = PRICE + rng.normal(0, 1, (economy.investors, size))
        # Where all play (30), this is the slope that the others' orders give each one.
        self.impact = self.risk / (economy.investors - 2)
        self.names = assets(size)
        self._most = round(100 / np.linalg.eigvalsh(self.risk)[0]) + 1

    def orders(self, investor: int, *, strategic: bool, best: int | None = None) -> list[Schedule]:
        """With `best`, only so many portfolios, ranked at the prices that the others would set."""
        return optimal_orders(
            dict(zip(self.names, self.beliefs[investor].tolist(), strict=True)),
            self.covariance,
            RISK_AVERSION,
            most=self._most,
            impact=self.impact if strategic else None,
            best=best,
            prices=dict(zip(self.names, self.beliefs[1:].mean(axis=0).tolist(), strict=True)),
        )

    def asset_by_asset(self) -> list[Schedule]:
        """The optimal demand for each asset, were the other prices to stay at their last."""
        slopes = np.linalg.inv(self.risk)
        zeros = PRICE + slopes @ (self.beliefs[0] - PRICE) / slopes.diagonal()
        terms = zip(self.names, slopes.diagonal().tolist(), zeros.tolist(), strict=True)
        return [
            side
            for name, slope, zero in terms
            for side in linear_demand(name, slope=slope, price=zero, most=self._most)
        ]

    def trade(
        self, own: list[Schedule], *, strategic: bool, crowd: int = 1
    ) -> tuple[Floats, Floats]:
        """The prices, and what the first investor bought with these orders."""
        rivals = (self.orders(each, strategic=strategic) for each in range(1, len(self.beliefs)))
        prices, bought = hold_batch(self.names, [own, *(_scaled(each, crowd) for each in rivals)])
        return prices, bought[0]

    def utility(self, prices: Floats, bought: Floats) -> float:
        """The certainty equivalent (22)."""
        return float((self.beliefs[0] - prices - self.risk @ bought / 2) @ bought)


def _scaled(orders: Sequence[Schedule], factor: float) -> list[Schedule]:
    return [replace(each, rate=each.rate * number(factor)) for each in orders]


def optimum(trial: Trial) -> list[Finding]:
    economy = trial.economy_or(BASE_CASE)
    markets = [_Market(economy, seed) for seed in trial.seeds("investors", 16, 5)]
    return [_theorem(markets, economy, strategic) for strategic in (False, True)] + [
        _fewer(markets)
    ]


def _theorem(markets: list[_Market], economy: Economy, strategic: bool) -> Finding:
    crowd, tag = (1, ", with impact") if strategic else (CROWD, ", taking prices")
    usual = [
        each.trade(each.orders(0, strategic=strategic), strategic=strategic, crowd=crowd)
        for each in markets
    ]
    due = [
        np.linalg.solve(each.risk + strategic * each.impact, each.beliefs[0] - prices)
        for each, (prices, _) in zip(markets, usual, strict=True)
    ]
    miss = max(
        np.abs(got - best).max() / np.abs(best).max()
        for (_, got), best in zip(usual, due, strict=True)
    )

    def gain(orders: list[list[Schedule]]) -> Estimate:
        """As a share of his usual utility."""
        return estimate(
            each.utility(*each.trade(own, strategic=strategic, crowd=crowd)) / each.utility(*before)
            - 1
            for each, own, before in zip(markets, orders, usual, strict=True)
        )

    tests = [
        deviation(
            f"Gain from {factor} times his orders{tag}",
            gain([_scaled(each.orders(0, strategic=strategic), factor) for each in markets]),
            None,
            SLACK,
        )
        for factor in BOLDNESS
    ]
    other = "as if he had no impact" if strategic else "as if he had an impact"
    rows = [
        row(f"Largest relative miss of the optimum{tag}", miss, None, equal(0), SLACK),
        *tests,
        deviation(
            f"Gain from orders {other}",
            gain([each.orders(0, strategic=not strategic) for each in markets]),
            None,
            SLACK,
        ),
    ]
    bought, best = np.concatenate([got for _, got in usual]).tolist(), np.concatenate(due).tolist()
    ends = min(best), max(best)
    charts = [
        chart(
            "Holdings",
            "Optimal at the clearing prices",
            "Bought",
            [line("", ends, ends, 7, "dot"), dots("", best, bought)],
        ),
        chart(
            "Gain from deviating",
            "Share added to his orders",
            "Share of his utility",
            [gains("", [each - 1 for each in BOLDNESS], tests)],
        ),
    ]
    method = (
        f"In each of {len(markets)} markets, {economy.investors} investors with different beliefs "
        f"order the eigenvectors of {economy.securities} assets in a flow market, knowing no "
        "price. "
    )
    if strategic:
        method += "Each allows for the impact that the others' orders give him, AΣ/(investors − 2)."
        return Finding("The optimum with price impact (Theorem 5)", method, rows, charts)
    method += "The first is a ten-thousandth the size of the others."
    return Finding("The optimum of a price taker (Theorem 4)", method, rows, charts)


def _fewer(markets: list[_Market]) -> Finding:
    def utility(market: _Market, orders: list[Schedule]) -> float:
        return market.utility(*market.trade(orders, strategic=False, crowd=CROWD))

    whole, size = (
        [utility(each, each.orders(0, strategic=False)) for each in markets],
        len(markets[0].names),
    )
    counts, rows = list(range(1, min(size, 5) + 1)), []
    for best in counts:
        shares = (
            utility(each, each.orders(0, strategic=False, best=best)) / full
            for each, full in zip(markets, whole, strict=True)
        )
        due = float(np.mean([_squared_sharpes(each)[:best].sum() for each in markets]))
        # The formula is for the same markets, so chance plays no part.
        rows.append(
            row(
                f"Share of his utility from the best {best}",
                float(np.mean(list(shares))),
                due,
                None,
                2 / CROWD,
            )
        )
    figure = chart(
        "Share of the optimum's utility", "Portfolios ordered", "", three_ways(counts, rows)
    )
    lost = [
        1 - utility(each, each.asset_by_asset()) / full
        for each, full in zip(markets, whole, strict=True)
    ]
    rows.append(row("Least share lost with orders for single assets", min(lost), None, above()))
    rows.append(row("Median share lost", float(np.median(lost))))
    method = (
        "The price taker orders only the portfolios with the best Sharpe ratios (28). Or he orders "
        "each asset alone, with the demand that would be best if the other prices did not move."
    )
    return Finding("Fewer portfolios, or none", method, rows, [figure])


def _squared_sharpes(market: _Market) -> Floats:
    """Each portfolio's share of (28), the largest first."""
    sizes, vectors = np.linalg.eigh(market.risk)
    terms = ((market.beliefs[0] - market.beliefs[1:].mean(axis=0)) @ vectors) ** 2 / sizes
    return np.sort(terms / terms.sum())[::-1]
