"""Whether one seller gains by leaving the strategy of Theorems 2, 4, 7, 8 or 10."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from walras.clients.equilibrium.book_plans import two_sides
from walras.lab.report import Chart
from walras.lab.reproduce.book import economy as markets
from walras.lab.reproduce.findings import Finding, Trial
from walras.lab.reproduce.plots import chart, gains
from walras.lab.reproduce.rigs.book import TICK, State
from walras.lab.reproduce.rigs.one_seller import Life
from walras.lab.reproduce.rows import Row, deviation, equal, row
from walras.theory.book import Market, solve_homogeneous, solve_one_side

SHIFTS = (-0.1, -0.02, 0.02, 0.1, 0.3)
"""Of A − B: what the seller adds to his price."""

MAX_STATES = {1: 9, 2: 26}
"""By sides. The engine plays every state and place, so a longer book is given a higher cost."""

SLACK = 100 * TICK


def best_responses(trial: Trial) -> list[Finding]:
    own = trial.economy_or
    games = {
        "Theorem 2": (own(markets.EQUAL_RATES), 1),
        "Theorem 4": (markets.UNEQUAL_RATES, 1),
        "Theorem 7": (markets.LARGER_ORDERS, 1),
        "Theorem 8": (markets.single_units(own(markets.TABLE_1)), 2),
        "Theorem 10": (markets.all_patient(own(markets.EQUAL_RATES)), 2),
    }
    if not trial.is_papers:
        games = {"One side": games["Theorem 2"], **dict(list(games.items())[3:])}
    rows, charts = [], []
    for name, (market, sides) in games.items():
        small = market
        while len(_values(small, sides)) > MAX_STATES[sides] // trial.size(1, 2):
            small = replace(small, waiting_cost=float(f"{small.waiting_cost * 1.2:.2g}"))
        label = name if small == market else f"{name}, r = {small.waiting_cost}"
        found, figure = _test(label, small, sides, SHIFTS[1::2] if trial.quick else SHIFTS)
        rows += found
        charts.append(figure)
    method = (
        "Each trader is a bot of its own, and sees only the public book. One seller deviates for "
        "as long as he waits. The engine plays each arrival in each state that he can reach, and "
        "the rates of arrival then give his utility exactly. The table gives his gain in the "
        "state where it is greatest. If he asks too much another takes his place, and he gains "
        "nothing."
    )
    return [Finding("Is it an equilibrium?", method, rows, charts)]


def _values(market: Market, sides: int) -> dict[State, float]:
    """The formula's f, in each state where a seller waits."""
    if sides == 2 and market.impatient:
        return {state: value for state, value in two_sides(market).values.items() if state[0]}
    book = solve_one_side(market) if sides == 1 else solve_homogeneous(market).sell_side
    return {(sellers, 0): value for sellers, value in enumerate(book.values) if sellers}


def _test(
    name: str, market: Market, sides: int, shares: tuple[float, ...]
) -> tuple[list[Row], Chart]:
    values, width = _values(market, sides), market.high - market.low
    usual, by_state = Life(market, sides, values, {}), defaultdict(list)
    for node, utility in usual.waiting.items():
        by_state[node[:2]].append(utility)
    uneven = max(max(each) - min(each) for each in by_state.values())
    miss = max(abs(usual.utilities[state] - value) for state, value in values.items())

    def test(label: str, terms: Mapping[str, Any]) -> Row:
        found = Life(market, sides, values, terms).utilities
        gain = max(found[state] - usual.utilities[state] for state in values)
        return deviation(f"{name}: {label}", round(gain, 9), None, SLACK)

    shifts, longest = [round(share * width, 6) for share in shares], max(values)[0]
    prices = [
        test(f"asks {each:g} more", {"markup": each})
        if each > 0
        else test(f"undercuts by {-each:g}", {"undercut": -each})
        for each in shifts
    ]
    rows = [
        row(f"{name}: largest gap between two places' utilities", uneven, None, equal(0), SLACK),
        row(f"{name}: largest gap between his utility and f", miss, 0.0, None, SLACK),
        *prices,
        test("never gives up", {"haste": 0}),
        test("gives up 5 times as often", {"haste": 5}),
        test(f"sells at B once {max(longest - 1, 1)} wait", {"quits_at": max(longest - 1, 1)}),
    ]
    return rows, chart(name, "Added to his price", "Gain", [gains("", shifts, prices)])
