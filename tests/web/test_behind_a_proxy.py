"""The terminal behind the manual's TLS proxy."""

from tests.deployment.servers import tls_proxy
from tests.support.browser import Screen
from tests.support.live import Stack

POST = """async () => {
  const { Api } = await import("/static/net/api.js");
  return new Api().call("POST", "/v1/commands", []).catch((error) => error.code);
}"""


def test_a_person_trades_over_tls_and_a_502_is_an_unknown_outcome(browser, tmp_path):
    with (
        Stack(tmp_path / "data", "book", "ledger", join_code="ABC234") as stack,
        tls_proxy(tmp_path, stack.port) as url,
        browser.new_context(ignore_https_errors=True) as context,
    ):
        market, screen = stack.market(), Screen(context, f"{url}/#code=ABC234")
        screen.submit("Join", name="ann")
        screen.choose(market)
        screen.order(market, "buy", qty=3, price=99)
        assert stack.call("GET", f"/v1/markets/{market}/book")["bids"] == [["99", "3"]]
        assert screen.errors == []
        assert screen.page.evaluate(POST) == "unauthorized"
        stack.kill("gateway")
        assert screen.page.evaluate(POST) == "outcome_unknown"
