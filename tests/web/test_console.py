import zipfile

import pytest
from playwright.sync_api import expect

from tests.support.live import unique, wait_for


@pytest.fixture(scope="module")
def console(regulars, classroom):
    return regulars.operate(classroom)


@pytest.fixture(scope="module")
def ann(regulars, classroom):
    return regulars.join(classroom)


def values_of(classroom, name, market):
    accounts = classroom.call("GET", "/v1/accounts")
    return next(each["values"].get(market) for each in accounts if each["account"] == name)


def test_a_wrong_token_opens_nothing(visitors, classroom):
    screen = visitors.visit(f"{classroom.url}/operator")
    expect(screen.submit("Sign in", token="not-the-token")).to_contain_text("unknown")
    screen.expect_refusals("401")


def test_the_operator_opens_halts_and_resumes_a_market(console, ann, classroom):
    market = unique("NEW")
    console.press("Markets")
    console.submit("Open a market", design="book", name=market, tick="0.25")
    expect(console.panel(f"Run {market}")).to_be_visible()
    ann.choose(market)
    console.submit("Halt trading")
    expect(ann.page.locator(".about")).to_contain_text("Halted")
    expect(ann.submit(f"Order in {market}", price=1)).to_have_text(f"{market} is halted.")
    console.submit("Resume trading")
    expect(ann.page.locator(".about")).not_to_contain_text("Halted")
    ann.order(market, "buy", price="1.25")
    assert classroom.call("GET", f"/v1/markets/{market}")["tick"] == "0.25"


def test_a_flow_market_is_opened_with_its_assets_and_baskets(visitors, exchange):
    console, market = visitors.operate(exchange), unique("NEW")
    console.press("Markets")
    console.fill("Open a market", design="flow").get_by_text("More settings").click()
    baskets = "BOTH: P=1, Q=0.5; SPREAD: P=1, Q=-1"
    note = console.submit("Open a market", name=market, assets="P=1,200.5, Q=3", baskets=baskets)
    expect(note).to_have_text(f"{market} is open.")
    opened = exchange.call("GET", f"/v1/markets/{market}")
    assert opened["assets"] == {"P": "1200.5", "Q": "3"}
    assert opened["baskets"] == {"BOTH": {"P": "1", "Q": "0.5"}, "SPREAD": {"P": "1", "Q": "-1"}}


def test_a_grant_reaches_the_traders_screen(console, ann, classroom):
    market = classroom.market()
    console.press("Accounts")
    console.submit("Grant", to=ann.name, market=market, cash="1.5k", position=1, values="90 70")
    values = ann.panel("Your private values")
    expect(values).to_contain_text("Sell a unit for more than 90.00")
    expect(values).to_contain_text("Buy a unit for less than 70.00")
    expect(ann.fact("Cash")).to_have_text("1,500.00")
    expect(ann.fact("Profit")).to_have_text("0.00")


def test_a_round_is_dealt_judged_and_followed_by_the_next(console, ann, classroom):
    market = classroom.market(name="ROUND7", tick=1, short_selling=False)
    bob = classroom.call("POST", f"/v1/accounts/{unique('bob')}/token")
    classroom.command("grant", market, to=ann.name, values=[300])
    classroom.command("grant", market, to=bob["account"], values=[20], positions={market: 1})
    classroom.command("order", market, bob["token"], id=1, side="sell", qty=1, price=100)
    expect(ann.panel("Your private values")).to_contain_text("less than 300")
    ann.fill(f"Order in {market}", price=310)
    expect(ann.panel("Order ticket")).to_contain_text("the next unit loses 10")
    ann.order(market, "buy", price=100)
    console.press("Class")
    console.fill("Deal", name=market)
    console.press("Reveal the equilibrium")
    expect(console.fact("Competitive price")).to_have_text("20 to 300")
    expect(console.fact("Gains from trade")).to_have_text("280.00 of 280.00")
    expect(console.fact("Efficiency")).to_have_text("100.0%")

    console.fill("Deal", units=2)
    console.press("End the round, and deal the next")
    expect(ann.page.get_by_role("heading", name="ROUND8")).to_be_visible()
    dealt = wait_for(lambda: values_of(classroom, ann.name, "ROUND8"))
    expect(ann.panel("Your private values").locator("li")).to_contain_text(dealt)
    assert len(dealt) == 2 and classroom.call("GET", f"/v1/markets/{market}")["halted"]
    expect(ann.fact("Profit")).to_have_text("+200.00")

    late = classroom.call("POST", f"/v1/accounts/{unique('late')}/token")["account"]
    console.press("Deal to latecomers")
    wait_for(lambda: values_of(classroom, late, "ROUND8"))
    assert values_of(classroom, ann.name, "ROUND8") == dealt


def test_bots_are_added_and_stopped(console, classroom):
    market = classroom.market()
    console.press("Bots")
    console.submit("Add", kind="maker", market=market, params="levels=1, size=7")

    def bids():
        return classroom.call("GET", f"/v1/markets/{market}/book")["bids"]

    assert wait_for(bids) == [["99.97", "7"]]
    console.press(f"Stop {market}-maker")
    expect(console.rows("Bots", market)).to_contain_text("Stopped")
    wait_for(lambda: not bids())


def test_the_services_show_what_is_ready_and_what_is_down(console, classroom):
    market = classroom.market()
    console.press("Services")
    expect(console.rows("Services", "ledger")).to_contain_text("Ready")
    expect(console.rows("Services", "clearing")).to_contain_text("Down")
    expect(console.rows("Lag", market)).to_contain_text("ms")


def test_the_results_download(console):
    with console.page.expect_download() as download:
        console.press("Download the results")
    with zipfile.ZipFile(download.value.path()) as results:
        assert any(name.endswith("report.html") for name in results.namelist())


def test_a_sign_in_link_moves_an_account_to_another_browser(visitors, console, classroom):
    lost = visitors.join(classroom, "Zoë / 2 #?")
    console.press("Accounts")
    note = console.submit("New link", name=lost.name)
    expect(note).to_contain_text("#token=")
    found = visitors.visit(note.inner_text())
    expect(found.page.locator(".account")).to_have_text(lost.name)
    assert "token" not in found.page.url
    expect(lost.page.get_by_role("form", name="Join")).to_contain_text("Please join again")
    lost.expect_refusals("401")
