"""Two people trade with each other in every design: Ann at a desk, and Bob on a phone."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.live import unique

PHONE = {"width": 360, "height": 740}

# The page itself waits to press the button, so that a busy test process cannot miss the session.
SEND_ONCE_OPEN = """() => {
    const timer = setInterval(() => {
        const button = document.querySelector(".ticket [type=submit]:enabled");
        if (button) { clearInterval(timer); button.click(); }
    }, 20);
}"""


@pytest.fixture(scope="module")
def people(regulars, exchange):
    return regulars.join(exchange), regulars.join(exchange, viewport=PHONE)


@pytest.fixture(scope="module")
def console(regulars, exchange):
    screen = regulars.operate(exchange)
    screen.press("Markets")
    return screen


@pytest.fixture
def meet(exchange, people):
    """Open a market, and give it with Ann and Bob, who are looking at it."""

    def meet(design, **settings):
        market = exchange.market(design, **settings)
        for person in people:
            person.choose(market)
        return market, *people

    yield meet
    for person in people:
        assert person.errors == []
        assert person.page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def expect_trade(market, buyer, seller, qty, price):
    for person, side in ((buyer, "Buy"), (seller, "Sell")):
        row = person.rows("Fills", market).filter(has_text=side).first
        expect(row.locator("td.number")).to_have_text([qty, price])


def lit_market(exchange):
    market, token = exchange.market(), exchange.join()
    for side, price in (("buy", "99.99"), ("sell", "100.02")):
        exchange.command("order", market, token, id=side, side=side, qty=5, price=price)
    return market


def test_in_a_book_a_click_on_the_ladder_trades(meet):
    market, ann, bob = meet("book")
    ann.order(market, "sell", qty=25, price="100.10")
    expect(ann.page.locator("[data-price='100.10'] .own button")).to_have_text("25 ×")
    expect(bob.page.locator("[data-price='100.10'] .size.sell")).to_have_text("25")
    expect(bob.page.locator(".ladder .own button")).to_have_count(0)
    bob.press("Buy 10 at 100.10")
    expect_trade(market, bob, ann, "10", "100.10")
    expect(bob.rows("Tape").first).to_contain_text("100.10")
    expect(bob.rows("Positions", market)).to_contain_text("Long+10")
    expect(ann.rows("Positions", market)).to_contain_text("Short−10")
    expect(bob.page.locator(".chart .mark.buy")).to_be_visible()
    ann.press("Cancel your 15")
    expect(ann.rows("Open orders", market)).to_have_count(0)


def test_a_call_auction_shows_its_clock_and_its_crossing_curves(meet):
    market, ann, bob = meet("call", interval=0.7, reference_price=50)
    expect(ann.panel("Auction clock")).to_contain_text(re.compile(r"Next batch in0\.\d s"))
    ann.order(market, "sell", qty=30, price=49)
    bob.order(market, "buy", qty=20, price=51)
    expect_trade(market, bob, ann, "20", "49.00")
    expect(bob.panel("Last auction").locator(".curve.sell")).to_have_attribute("d", re.compile("H"))
    expect(bob.rows("Tape").first).to_contain_text("2049.00")


def test_a_flow_market_trades_a_portfolio_toward_its_total(meet):
    a, b = unique("A"), unique("B")
    market, ann, bob = meet("flow", interval=0.2, assets={a: 100, b: 40})
    for person in (ann, bob):
        person.press("+ Add an asset")
        person.page.get_by_label("Weight 2").fill("-2")
    ann.fill(f"Order in {market}", "buy", full=19, none=23, rate=8, total=12)
    expect(ann.page.locator(".curve-box")).to_contain_text("At 20.000 you would buy 6 a batch")
    bob.order(market, "sell", full=21, none=19, rate=12, total=48)
    expect(bob.rows("Open orders", market)).to_contain_text(f"Sell {a} − 2 {b}")
    ann.order(market, "buy")
    expect(ann.rows("Positions", a)).to_contain_text("Long+12")
    expect(ann.rows("Positions", b)).to_contain_text("Short−24")
    expect(bob.panel("Progress")).to_contain_text(re.compile(r"12(\.\d+)? of 48"))
    bob.rows("Open orders", market).get_by_text("Amend").click()
    bob.submit("Amend", full=31, none=30)
    expect(bob.rows("Open orders", market)).to_contain_text("31.000 to 30.000")


def test_a_workup_is_joined_with_one_click_at_its_frozen_price(meet, console):
    market, ann, bob = meet("workup", idle=600)
    ann.order(market, "sell", qty=1, price=100)
    bob.order(market, "buy", qty=1, price=101)
    for person, side in ((ann, "sell"), (bob, "buy")):
        expect(person.fact("Frozen price")).to_have_text("100.00")
        person.fill(f"Order in {market}", qty=40)
        person.press(f"Join: {side} 40")
    expect_trade(market, bob, ann, "40", "100.00")
    expect(ann.fact("Volume so far")).to_have_text("40")
    console.choose(market)
    console.submit("End the workup")
    expect(ann.page.get_by_role("button", name="Join: sell 40")).to_be_disabled()


def test_a_session_that_the_operator_opens_crosses_at_its_close(meet, console, exchange):
    market, ann, bob = meet("session", reference=lit_market(exchange))
    expect(ann.page.get_by_role("button", name="No session is open")).to_be_disabled()
    ann.fill(f"Order in {market}", "sell", qty=70)
    bob.fill(f"Order in {market}", "buy", qty=100)
    for person in (ann, bob):
        person.page.evaluate(SEND_ONCE_OPEN)
    console.choose(market)
    console.submit("Open a session", duration=4, price=100)
    expect_trade(market, bob, ann, "70", "100.000")
    expect(bob.fact("▲ To buy")).to_have_text("0")


def test_a_dark_pool_crosses_at_the_midpoint(meet, exchange):
    market, ann, bob = meet("dark", reference=lit_market(exchange))
    expect(ann.fact("Price now")).to_have_text("100.005")
    ann.order(market, "sell", qty=300)
    bob.order(market, "buy", qty=100)
    expect_trade(market, bob, ann, "100", "100.005")
    expect(ann.fact("▼ To sell")).to_have_text("200")


@pytest.mark.parametrize(
    ("side", "resting", "prices"),
    [
        ("buy", "20.25", ["20.375", "20.250", "20.125"]),
        ("sell", "19.75", ["19.625", "19.750", "19.875"]),
    ],
)
def test_a_person_in_the_specialists_seat_sees_each_prices_profit(
    meet, console, exchange, side, resting, prices
):
    market, ann, bob = meet("specialist", tick="0.125", value=20, window=600)
    other = "sell" if side == "buy" else "buy"
    exchange.command("order", market, exchange.join(), id=1, side=other, qty=30, price=resting)
    console.choose(market)
    console.submit("Give the seat", to=ann.name)
    expect(ann.panel("Specialist's seat")).to_contain_text("Waiting for the next order")
    bob.order(market, side, qty=50, price="")
    for price, share, profit in zip(prices, (20, 20, 50), ("7.50", "5.00", "6.25"), strict=True):
        row = ann.rows("Specialist's seat", price)
        expect(row.locator("td.number")).to_have_text([str(share), profit])
    expect(bob.panel("Specialist's seat")).to_have_count(0)
    ann.rows("Specialist's seat", prices[0]).get_by_role("button").click()
    expect_trade(market, *((bob, ann) if side == "buy" else (ann, bob)), "20", prices[0])


def test_a_cds_auction_runs_through_both_stages(meet, console):
    market, ann, bob = meet("cds", max_spread=2, cap=1)
    console.choose(market)
    console.submit("Start an auction", stage_one=600, stage_two=600, deal=False)
    expect(ann.submit("Quote", bid=30, offer=40)).to_contain_class("refused")
    expect(ann.submit("Quote", bid=38, offer=40)).to_contain_class("done")
    expect(ann.submit("Quote", bid=30, offer=41)).to_contain_text("wider than the maximum")
    expect(ann.rows("Open orders", market)).to_contain_text("38.000 / 40.000")
    expect(ann.submit("Quote", bid=39, offer=41)).to_contain_class("done")
    expect(ann.rows("Open orders", market)).to_contain_text("39.000 / 41.000")
    expect(bob.submit("Request", "sell", qty="2.5m")).to_contain_class("done")
    console.submit("End this stage now")
    expect(bob.panel("Initial market")).to_contain_text("Midpoint40.000Open interest2.5M to sell")
    expect(ann.rows("Open orders", market)).to_contain_text("from your quote")
    expect(ann.submit("Limit order", qty="3m", price="39.5")).to_contain_class("done")
    console.submit("End this stage now")
    expect_trade(market, ann, bob, "2.5M", "39.500")
    expect(bob.fact("Protection pays")).to_have_text("60.500")
    expect(bob.page.get_by_role("img", name="Limit orders")).to_contain_text("39.500")
