"""The terminal on a phone, in a round that has a market of every design."""

import pytest
from playwright.sync_api import expect

from tests.support.live import Stack

PHONE = {"viewport": {"width": 390, "height": 700}, "has_touch": True, "is_mobile": True}
MARKETS = {
    "BOOK": 'design = "book"\ntick = 1\nshort_selling = false',
    "CALL": 'design = "call"\ninstrument = "BOOK"\ntick = 1\ninterval = 900\nindicative = true',
    "WORKUP": 'design = "workup"\ninstrument = "BOOK"\ntick = 1',
    "DARK": 'design = "dark"\nreference = "BOOK"',
    "SESSION": 'design = "session"\nreference = "BOOK"',
    "SEAT": 'design = "specialist"\nvalue = 100',
    "FLOW": 'design = "flow"\nassets = { A = 60, B = 40 }\ninterval = 900',
    "CDS": 'design = "cds"\nstage_one = 900\npositions = { Ann = 10_000_000 }',
    "PLAIN": 'design = "book"',
}
ABOUT = 'description = "Only the dealers know roughly what the bonds are worth."'
ROUND = f"""
[[rounds]]
title = "Finding the price"
markets = {list(MARKETS)}
instructions = "Sell the units that are worth less to you than the price, or buy those worth more."
seconds = 900
deal = {{ low = 50, high = 150, units = 5, seed = 1 }}
"""


@pytest.fixture(scope="module")
def lesson(tmp_path_factory):
    folder = tmp_path_factory.mktemp("phone")
    tables = [f'[[markets]]\nname = "{name}"\n{ABOUT}\n{rest}' for name, rest in MARKETS.items()]
    (folder / "class.toml").write_text("\n".join([*tables, ROUND]))
    services = ("book", "batch", "workup", "cds", "ledger")
    with Stack(folder / "data", *services, scenario=folder / "class.toml") as stack:
        yield stack


@pytest.fixture(scope="module")
def ann(regulars, lesson):
    screen = regulars.join(lesson, "Ann", **PHONE)
    lesson.call("POST", "/v1/rounds", {})
    expect(screen.panel("Round")).to_contain_text("Round 1")
    lesson.command("cds_start", "CDS")
    for market in ("PLAIN", "CALL"):
        for side, price in (("buy", 99), ("sell", 101)):
            lesson.command("order", market, id=side, side=side, qty=12, price=price)
    lesson.command("order", "CALL", id="crossing", side="buy", qty=5, price=101)
    return screen


@pytest.mark.parametrize("market", MARKETS)
def test_all_that_is_needed_to_trade_is_on_the_first_screen(ann, market):
    ann.choose(market)
    ann.page.evaluate("scrollTo(0, 0)")
    needed = [
        ".round p",
        ".about .dim",
        ".glance",
        ".ticket [type=submit]",
        ".ticket input:not(details *)",
    ]
    needed += [".values li"] * (market in ("BOOK", "CALL", "WORKUP", "DARK", "SESSION"))
    for selector in needed:
        expect(ann.page.locator(selector).first).to_be_visible()
        for each in ann.page.locator(selector).all():
            expect(each).to_be_in_viewport(ratio=1)
    assert ann.page.evaluate("document.documentElement.scrollWidth") == 390


def test_the_best_prices_are_those_of_the_design(ann):
    ann.choose("PLAIN")
    expect(ann.panel("Best prices")).to_contain_text("Best bid99.00 × 12Best offer101.00 × 12")
    ann.choose("CALL")
    expect(ann.panel("Best prices")).to_contain_text("Indicative price101Volume5")


def test_a_stray_tap_trades_nothing_and_a_typed_order_needs_one_tap(ann):
    ann.choose("PLAIN")
    question, fills = ann.page.get_by_role("dialog"), ann.rows("Fills", "PLAIN")
    send = ann.page.locator(".ticket [type=submit]")
    ann.fill("Order in PLAIN", qty=2, price=101)
    send.tap()
    expect(fills).to_have_count(1)
    for stray in (send, ann.page.locator("[data-price='101.00'] .size.buy button")):
        stray.tap()
        expect(question).to_contain_text("Buy 2 at 101.00?")
        question.get_by_text("Go back").tap()
    ann.page.locator("[data-price='99.00'] .size.sell button").tap()
    question.get_by_text("Send it").tap()
    expect(fills).to_contain_text(["Sell299.00", "Buy2101.00"])
    expect(fills).to_have_count(2)
