"""Both engines refuse an order at the same moment, once a market holds all that it can."""

import pytest

from tests.kernel.test_one_truth import assert_same, played
from walras.protocol import Amend, number


@pytest.mark.parametrize("interruption", [None, Amend("B", 1, more=number(1))])
def test_a_full_market_refuses_the_same_orders_on_both(monkeypatch, interruption):
    monkeypatch.setattr("walras.kernel.state.MAX_MARKET_ORDERS", 7)
    monkeypatch.setattr("walras.matching.order_market.MAX_MARKET_ORDERS", 7)
    compiled = played("auto", 1, interruption)
    assert_same(compiled, played("python", 1, interruption))
    assert compiled[0].engine == "compiled" or interruption
    assert any(event.type == "rejected" and event.code == "market_full" for event in compiled[1])
