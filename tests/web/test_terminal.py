import signal

import pytest
from playwright.sync_api import expect

from tests.support.live import unique, wait_for

HOSTILE = "<img src=x onerror=\"document.title='hit'\"><b>&amp;"


@pytest.fixture(scope="module")
def ann(regulars, classroom):
    return regulars.join(classroom)


@pytest.fixture
def market(classroom, ann):
    name = classroom.market()
    ann.choose(name)
    return name


def other_trader(classroom):
    body = {"name": unique("other"), "code": classroom.code}
    return classroom.call("POST", "/v1/accounts", body, None)["token"]


def waiting_seconds(classroom, market):
    lags = classroom.call("GET", "/v1/services")["lags"]
    return next(lag["waiting_seconds"] for lag in lags if lag["market"] == market)


def test_joining_asks_for_the_code_and_says_why_it_failed(visitors, classroom, ann):
    screen = visitors.visit(classroom.lan_url)
    assert screen.page.evaluate("isSecureContext") is False
    expect(screen.submit("Join", name="Cy", code="wrong")).to_contain_text("needs the code")
    expect(screen.submit("Join", name=ann.name, code="abc234")).to_contain_text("is taken")
    screen.submit("Join", name=unique("Cy"))
    screen.expect_connection("Live")
    screen.expect_refusals("403", "409")


def test_a_rejection_shows_its_reason_beside_the_ticket(ann, market):
    note = ann.submit(f"Order in {market}", "buy", qty=1, price="10.005")
    expect(note).to_contain_class("refused")
    expect(note).to_contain_text("0.01")
    expect(ann.submit(f"Order in {market}", qty="ten")).to_have_text(
        "The quantity must be a number."
    )


def test_an_order_is_sent_amended_and_cancelled_by_keyboard(ann, market):
    keys = ann.page.keyboard
    keys.press("s")
    keys.type("7")
    keys.press("Tab")
    keys.type("0.29")
    keys.press("ArrowUp")
    keys.press("Enter")
    row = ann.rows("Open orders", market)
    expect(row).to_contain_text("Sell70.30")
    row.get_by_text("Amend").press("Enter")
    expect(ann.page.get_by_role("form", name="Amend").get_by_label("Quantity")).to_be_focused()
    keys.press("Tab")
    keys.type("0.35\n")
    expect(row).to_contain_text("Sell70.35")
    row.get_by_text("Cancel").press("Enter")
    expect(row).to_have_count(0)


def test_an_amended_price_does_not_put_back_what_traded_meanwhile(ann, market, classroom):
    ann.order(market, "sell", qty=10, price=5)
    ann.rows("Open orders", market).get_by_text("Amend").click()
    classroom.command("order", market, other_trader(classroom), id=1, side="buy", qty=4)
    ann.submit("Amend", price=6)
    expect(ann.rows("Open orders", market)).to_contain_text("Sell66.00")


def test_typed_numbers_stay_exact(ann):
    cases = {
        "0.1": "0.1",
        " 1,234,567.891234567891 ": "1234567.891234567891",
        "2.5M": "2500000",
        "1.0005k": "1000.5",
        "−.5": "-0.5",
        "99,5": "99.5",
        "0,125": "0.125",
        "1090,125": "1090.125",
        "90,125.0": "90125.0",
    } | dict.fromkeys(["", ".", "1e3", "1.2.3", "1,00,0", "NaN", "0x10", "90,125", "-1,500k"])
    parse = "async (typed) => typed.map((await import('/static/ui/numbers.js')).parseDecimal)"
    assert ann.page.evaluate(parse, list(cases)) == list(cases.values())


def test_a_comma_that_could_mean_two_things_is_not_guessed_at(ann, market):
    note = ann.submit(f"Order in {market}", "buy", qty=1, price="90,125")
    expect(note).to_have_text("The price 90,125 could mean two things. Write 90125 or 90.125.")
    expect(ann.rows("Open orders", market)).to_have_count(0)


def test_an_order_far_from_the_market_or_unusually_large_is_asked_about(ann, market, classroom):
    token, question = other_trader(classroom), ann.page.get_by_role("dialog")
    for side, price in (("buy", 99), ("sell", 101), ("sell", 5000)):
        classroom.command("order", market, token, id=price, side=side, qty=5, price=price)
    expect(ann.page.locator("[data-price='5000.00'] .size.sell")).to_have_text("5")
    for qty, price, doubt in [
        (1, 1000, "1,000.00 is far above the market, which is at 100.00."),
        (6, "", "5,000.00 is far above"),
        (1, 10, "10.00 is far below"),
        (500, 98, "500 is unusually large"),
    ]:
        note = ann.submit(f"Order in {market}", "buy", qty=qty, price=price)
        expect(question).to_contain_text(doubt)
        ann.page.keyboard.press("Enter")
        expect(note).to_have_text("Nothing was sent.")
    expect(ann.rows("Fills", market)).to_have_count(0)
    ann.submit(f"Order in {market}")
    ann.press("Send it")
    row = ann.rows("Open orders", market)
    expect(row).to_contain_text("Buy50098.00")
    row.get_by_text("Amend").click()
    ann.submit("Amend", price=980)
    expect(question).to_contain_text("Buy 500 at 980.00?")
    ann.press("Go back")
    ann.press("Close")
    row.get_by_text("Cancel").click()
    expect(row).to_have_count(0)


def test_a_reload_keeps_the_account_the_market_the_orders_and_the_fills(ann, market, classroom):
    token = other_trader(classroom)
    ann.order(market, "sell", qty=10, price=20)
    classroom.command("order", market, token, id=1, side="buy", qty=3)
    expect(ann.rows("Fills", market)).to_have_count(1)
    ann.page.goto("about:blank")
    classroom.command("order", market, token, id=2, side="buy", qty=2)
    ann.page.goto(classroom.lan_url)
    expect(ann.page.get_by_role("heading", name=market)).to_be_visible()
    expect(ann.rows("Open orders", market)).to_contain_text("Sell520.00")
    expect(ann.rows("Fills", market)).to_contain_text(["Sell220.00", "Sell320.00"])


def test_signing_out_leaves_no_token_in_the_browser(visitors, classroom):
    screen = visitors.join(classroom)
    token = screen.page.evaluate("JSON.parse(localStorage['walras.token'])")
    screen.page.on("dialog", lambda dialog: dialog.accept())
    screen.press(f"Sign out {screen.name}")
    expect(screen.page.get_by_role("form", name="Join")).to_be_visible()
    assert token not in screen.page.evaluate("JSON.stringify([localStorage, sessionStorage])")


def test_names_and_news_stay_text(visitors, classroom, ann, market):
    eve, console = visitors.join(classroom, HOSTILE), visitors.operate(classroom)
    expect(console.panel("Join")).to_contain_text(HOSTILE)
    eve.choose(market)
    eve.order(market, "sell", qty=1, price=9)
    ann.order(market, "buy", qty=1, price=9)
    console.press("Markets")
    console.choose(market)
    console.submit("Publish", headline=HOSTILE, change="-1.5")
    expect(ann.page.get_by_role("status", name="News")).to_contain_text(f"{HOSTILE}{market} −1.50")
    expect(ann.panel("Leaderboard")).to_contain_text(HOSTILE)
    console.press("Accounts")
    expect(console.panel("Accounts")).to_contain_text(HOSTILE)
    for screen in (ann, eve, console):
        assert screen.page.locator("img[src=x]").count() == 0
        assert screen.page.title() != "hit"


def test_a_design_from_a_plug_in_gets_a_generic_view(ann, classroom):
    market = classroom.market("vickrey", interval=0.2)
    ann.choose(market)
    ann.order(market, "buy", qty=1, price=30)
    classroom.command("order", market, other_trader(classroom), id=1, side="buy", qty=1, price=25)
    expect(ann.rows("Fills", market)).to_contain_text("Buy125.00")
    expect(ann.panel("Newest events")).to_contain_text("Bids2")
    expect(ann.submit("Command", command='{"type": "list_orders"}')).to_contain_text("orders")


def test_the_page_survives_a_restart_of_the_gateway(ann, market, classroom):
    token = other_trader(classroom)
    ann.order(market, "sell", qty=10, price=20)
    # With the market's host stopped, this order is still unanswered when the gateway dies.
    classroom.signal("book", signal.SIGSTOP)
    note = ann.submit(f"Order in {market}", "sell", qty=4, price=21)
    wait_for(lambda: waiting_seconds(classroom, market) > 0)
    classroom.kill("gateway")
    classroom.signal("book", signal.SIGCONT)
    ann.expect_connection("Reconnecting")
    ann.page.get_by_text("Cancel all").click()
    expect(ann.panel("Open orders")).to_contain_text("Nothing was sent")
    classroom.start("gateway")
    classroom.command("order", market, token, id=1, side="buy", qty=3)
    expect(note).to_have_text("Your order to sell 4 was accepted.")
    expect(ann.rows("Open orders", market)).to_contain_text(["Sell720.00", "Sell421.00"])
    expect(ann.rows("Fills", market)).to_have_count(1)
    expect(ann.page.locator("[data-price='21.00'] .size.sell")).to_have_text("4")
    ann.expect_refusals("ERR_CONNECTION", "ERR_EMPTY_RESPONSE", "WebSocket connection to")
