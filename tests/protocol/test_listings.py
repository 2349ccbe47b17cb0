"""A client of the first release refuses a market whose settings have a field that is new to it."""

import pytest

from walras.files import read_scenario
from walras.protocol import convert
from walras.protocol.journal import Listing

EVERY = "design name description instrument lot tick"
ORDERS = (
    "maker_fee taker_fee max_open_orders max_order_qty max_position negative_prices short_selling"
)
FIRST_RELEASE = {
    "book": f"{ORDERS} allocation",
    "call": f"{ORDERS} allocation interval reference_price",
    "dark": f"{ORDERS} reference",
    "session": f"{ORDERS} allocation duration every price reference",
    "specialist": f"{ORDERS} crowd impact specialist value window",
    "workup": f"{ORDERS} idle pause private",
    "flow": "assets baskets deadline decimals epsilon epsilons interval lean max_open_orders",
    "cds": "band cap dealers max_spread min_quotes positions quotation_amount repeat rules "
    "stage_one stage_two start",
}


@pytest.mark.parametrize("design", FIRST_RELEASE)
def test_newer_settings_travel_apart_and_come_back(design):
    settings = next(each for each in read_scenario("default").markets if each.design == design)
    listed = Listing(settings, 0.0).for_clients()
    assert set(listed["settings"]) == {*EVERY.split(), *FIRST_RELEASE[design].split()}
    assert convert(listed, Listing[type(settings)]).settings == settings
