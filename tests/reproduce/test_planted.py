"""Each study must catch a wrong strategy, though its bots and its formula then share the error."""

import numpy as np
import pytest

from walras.clients.equilibrium import book_plans
from walras.clients.equilibrium import cds as cds_bots
from walras.clients.flow import optimal_orders
from walras.lab.reproduce.book import deviations as book
from walras.lab.reproduce.cds import deviations as cds
from walras.lab.reproduce.findings import Trial
from walras.lab.reproduce.flow import investors
from walras.lab.reproduce.rigs.auctions import continuation
from walras.lab.reproduce.size_discovery import auctions, queues, thresholds
from walras.lab.reproduce.specialist import deviations as specialist
from walras.protocol.designs.specialist import SpecialistRequest
from walras.theory.book import OneSide
from walras.theory.cds import DoubleAuction, equilibrium
from walras.theory.specialist import Market
from walras.theory.workup import Auctions, MultilateralWorkup, Workup


@pytest.fixture(autouse=True)
def forget_strategies():
    def clear():
        book_plans.plan_for.cache_clear()
        cds_bots.equilibrium_of.cache_clear()
        continuation.cache_clear()

    clear()
    yield
    clear()


def scale(monkeypatch, owner, name, factor):
    right = getattr(owner, name)
    if isinstance(right, property):
        monkeypatch.setattr(owner, name, property(lambda self: factor * right.fget(self)))
    else:
        monkeypatch.setattr(owner, name, lambda *given: factor * right(*given))


def caught(experiment, words=""):
    """Whether a deviation whose label has these words is shown to gain."""
    return any(
        row.evidence == "deviation"
        and words in row.label
        and row.verdict.startswith("differs")
        and row.simulated.mean > 0
        for finding in experiment(Trial(quick=True))
        for row in finding.rows
    )


def test_tripled_multilateral_thresholds(monkeypatch):
    scale(monkeypatch, MultilateralWorkup, "base_threshold", 3)
    assert caught(queues.best_response, "Nash")


def test_a_doubled_bilateral_threshold(monkeypatch):
    scale(monkeypatch, Workup, "threshold", 2)
    assert caught(thresholds.best_response, "Nash")


def test_a_steeper_schedule_in_the_double_auctions(monkeypatch):
    scale(monkeypatch, Auctions, "fraction_traded", 4)
    assert caught(auctions.double_auctions)


@pytest.mark.parametrize(("factor", "words"), [(0.5, "Adds"), (1.5, "Withdraws")])
def test_a_book_too_thin_or_too_deep(monkeypatch, factor, words):
    scale(monkeypatch, Market, "break_even", factor)
    assert caught(specialist.best_responses, f"{words} 50%")


def test_a_specialist_who_asks_a_tick_too_little(monkeypatch):
    right = SpecialistRequest.best_price
    monkeypatch.setattr(
        SpecialistRequest, "best_price", lambda self: right(self) and right(self) - self.tick
    )
    assert caught(specialist.best_responses, "ticks")


def test_cds_positions_without_their_excess(monkeypatch):
    def efficient(economy, price, benefits):
        return np.maximum(benefits - economy.trading_cost, 0) / economy.position_cost

    monkeypatch.setattr(equilibrium, "_position_sizes", efficient)
    assert caught(cds.small_trader, "position")


def test_few_cds_traders_who_bid_too_boldly(monkeypatch):
    scale(monkeypatch, DoubleAuction, "slope", 4)
    assert caught(cds.few_traders)


def test_halved_offers(monkeypatch):
    scale(monkeypatch, OneSide, "offer", 0.5)
    assert caught(book.best_responses, "asks 0.1 more")


def test_investors_who_ignore_their_impact(monkeypatch):
    monkeypatch.setattr(
        investors,
        "optimal_orders",
        lambda *given, **named: optimal_orders(*given, **named | {"impact": None}),
    )
    assert caught(investors.optimum, "with impact")
