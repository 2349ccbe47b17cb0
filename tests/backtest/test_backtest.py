"""Small recordings, whose every figure can be worked out on paper."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.cli import walras
from walras.clients import Bot
from walras.files.feeds import read_tape
from walras.lab import backtest, simulate

BEST = "100,1,1,100,99000,1\n100,1,2,100,101000,-1\n"
OPENING = BEST + "100,1,3,500,97000,1\n100,1,4,500,103000,-1\n"
DAY = f"""{OPENING}\
104,1,5,100,99000,1
105,4,1,100,99000,1
106,4,5,100,99000,1
110,4,3,100,97000,1
120,4,2,10,101000,-1
130,3,3,400,97000,1
130,1,6,100,100000,1
"""


@pytest.fixture(params=["python", "compiled"])
def run(request, tmp_path):
    def play(rows, bots=None, expect=None, **options):
        (feed := tmp_path / "feed.csv").write_text(rows)
        if expect:
            options["expect"] = tmp_path / "book.csv"
            options["expect"].write_text(expect)
        return backtest(feed, bots, engine=request.param, **options)

    return play


class Trader(Bot):
    """Joins the bid behind 100 shares, tries an offer for two seconds, and later sells 20."""

    def on_start(self):
        self.began = self.now, self.book().bids(), self.book().asks()
        self.ask_queue(self.market, self.buy(self.market, 50, 9.9))
        offer = self.sell(self.market, 5, 11)
        self.after(2, lambda: self.cancel(self.market, offer))
        self.after(15, lambda: self.sell(self.market, 20))

    def on_queue(self, place):
        self.ahead = place.ahead


def test_a_bot_starts_with_the_opening_book_in_view_and_has_a_place_in_the_queue(run):
    result = run(DAY, {"me": (bot := Trader())}, latency=0.5)
    assert repr(bot.began) == "(100.0, [(9.9, 100), (9.7, 500)], [(10.1, 100), (10.3, 500)])"
    assert bot.ahead == 100
    fills = [row for row in result.tables["fills"].to_pylist() if row["account"] == "me"]
    assert [(row["t"], row["qty"], row["price"]) for row in fills] == [
        (106, 50, 9.9),
        (115.5, 20, 9.7),
    ]


def test_each_figure_is_as_on_paper(run):
    result = run(DAY, {"me": Trader}, latency=0.5, maker_fee=-0.001, taker_fee=0.002)
    me = result.summary["accounts"]["me"]
    # Fees of -0.495 and 0.388. The last trade is at 10.10.
    exact = [me[key] for key in ("position", "cash", "fees", "profit")]
    assert exact == ["30", "-300.893", "-0.107", "2.107"]
    # From the rebate, down by 50 * 0.20 and the second fee.
    assert me["drawdown"] == pytest.approx(10.388)
    assert (me["orders"], me["fills"], me["volume"], me["maker_volume"]) == (3, 2, 70, 50)

    shortfall, vwap = me["shortfall"], (200 * 9.9 + 120 * 9.7) / 320
    assert (shortfall["arrival"], shortfall["vwap"]) == (10, pytest.approx(vwap))
    assert (shortfall["buy"]["arrival_bps"], shortfall["sell"]["arrival_bps"]) == (-100, 300)
    assert shortfall["buy"]["vwap_cost"] == pytest.approx(50 * (9.9 - vwap))
    assert shortfall["sell"]["vwap_cost"] == pytest.approx(20 * (vwap - 9.7))

    # The midpoint is 9.90 from 106 on, and a minute is past the end.
    markouts = {(row["role"], row["seconds"]): row["per_share"] for row in me["markouts"]}
    horizons = 0.01, 0.1, 1, 10
    assert markouts == {("maker", s): 0 for s in horizons} | {("taker", s): -0.2 for s in horizons}
    assert list(me["queue"].values()) == [2, 1, 5.5, 5.5, 2]
    assert (result.summary["bids"], result.summary["asks"][0]) == ([["10", "100"]], ["10.1", "90"])


def test_a_markout_follows_the_midpoint_at_its_own_horizon(run):
    class Buyer(Bot):
        def on_start(self):
            self.buy(self.market, 10)

    rows = OPENING + "100.5,1,7,1,100000,1\n105,3,2,100,101000,-1\n200,3,7,1,100000,1\n"
    me = run(rows, {"me": Buyer}).summary["accounts"]["me"]
    assert [row["per_share"] for row in me["markouts"]] == [-0.1, -0.1, -0.05, 0.05, 0.05]


def test_a_stay_in_the_queue_starts_again_when_an_order_goes_to_the_back(run):
    class Mover(Bot):
        def on_start(self):
            id = self.buy(self.market, 50, 9.8)
            self.after(1, lambda: self.reduce(self.market, id, 10))
            self.after(3, lambda: self.amend(self.market, id, price=9.9))

    stays = run(DAY, {"me": Mover}, latency=0).performance["me"].stays
    assert (stays.withdrawn, stays.filled, stays.still_waiting) == ([3], [3], 0)


def test_a_trade_with_oneself_moves_no_figure(run):
    class Washer(Bot):
        def on_start(self):
            self.buy(self.market, 10)
            self.sell(self.market, 1000, 10)
            self.buy(self.market, 1000, 10)

    me = run(OPENING, {"me": Washer}).summary["accounts"]["me"]
    assert (me["profit"], me["drawdown"], me["shortfall"]["vwap"]) == ("0", 0, 10.1)


def test_the_judge_leaves_out_a_bots_orders_but_not_what_it_took(run):
    class Both(Bot):
        def on_start(self):
            self.buy(self.market, 5, 10)
            self.after(1.5, lambda: self.buy(self.market, 1))

    rows = BEST + "101,2,1,10,99000,1\n102,2,1,10,99000,1\n103,3,2,100,101000,-1\n"
    none = "9999999999,0"
    book = f"{none},99000,100\n101000,100,99000,100\n101000,100,99000,90\n101000,100,99000,80\n"
    book += f"{none},99000,80\n"
    assert run(rows, expect=book).summary["agreement"] == 1
    summary = run(rows, {"me": Both}, expect=book).summary
    assert (summary["agreement"], summary["first_difference"]) == (0.8, 4)


def test_bots_wait_for_an_opening_auction_but_not_for_a_later_halt(run):
    halt = "200,7,0,0,-1,-1\n300,7,0,0,1,-1\n300,6,0,70,100000,1\n400,3,3,500,97000,1\n"
    for rows, opens in (OPENING + halt, 300), (OPENING + "105,4,1,10,99000,1\n" + halt, 100):
        run(rows, {"me": (bot := Trader())})
        assert bot.began[0] == opens


def test_bots_wait_for_the_first_order(run):
    summary = run("5,7,0,0,1,-1\n" + DAY, {"me": (bot := Trader())}).summary
    assert (bot.began[0], summary["messages"]) == (100, 12)


def test_a_long_silence_after_a_snapshot_is_warned_of(run):
    [warning] = run(OPENING + "9000,4,1,10,99000,1\n").summary["warnings"]
    assert "Nothing happens from 00:01:40 to 02:30:00" in warning


def test_a_bot_keeps_the_market_that_it_names(run):
    class Loyal(Bot):
        market = "ACME"

        def on_start(self):
            self.buy("ACME", 1)

    assert run(DAY, {"me": Loyal, "idle": Bot}).accounts["me"].positions == {"ACME": 1}
    with pytest.raises(ValueError, match="one market, and the bots name ACME and B"):
        run(DAY, {"me": Loyal, "you": Bot(market="B")})


def test_a_recording_may_hold_more_orders_than_an_account_usually_may(tmp_path):
    (feed := tmp_path / "feed.csv").write_text(
        "".join(f"1,1,{n},1,100,1\n" for n in range(1, 100_003))
    )
    assert backtest(feed).summary["bids"] == [["0.01", "100002"]]


def test_the_command_sets_each_bots_parameters_and_writes_a_report(tmp_path):
    bots = "--bot", "twap", "--bot", "twap", "--set", "qty=60", "--set", "twap-2.side=sell"
    window = "--start", "09:35", "--end", "09:47", "--set", "twap.latency=0.25"
    done = walras("backtest", "sample", *bots, *window, "--json", "--csv", "--out", tmp_path)
    summary = json.loads(done.stdout)
    positions = {name: bot["position"] for name, bot in summary["accounts"].items()}
    assert positions == {"twap": "60", "twap-2": "-60"} and summary["start"] == 34_500
    assert summary == json.loads((tmp_path / "summary.json").read_text())
    assert '34500.25,"SIM"' in (tmp_path / "orders.csv").read_text()
    report = (tmp_path / "report.html").read_text()
    assert "no real market" in report and "no real market" in done.stderr
    assert all(part in report for part in ("Drawdown", "twap-2 sells", "Shortfall", "Markouts"))


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--bot", "twapp"], "twap"),
        (["--set", "qty=5"], "needs --bot"),
        (["--bot", "twap", "--set", "qtty=5"], "no parameter `qtty`"),
        (["--bot", "twap", "--set", "vwap.qty=5"], "no bot is named 'vwap'"),
        (["--bot", "twap", "--latency", "-1"], "zero or more"),
        (["--taker-fee", "3"], "fraction of the trade's value"),
        (["--engine", "fast"], "engine"),
        (["--start", "17:00"], "It runs from 09:30:00"),
    ],
)
def test_a_mistake_gets_one_sentence(arguments, complaint):
    assert complaint in walras("backtest", "sample", *arguments, status=2).stderr


def test_the_sample_is_what_its_script_makes_and_serves_a_scenario(tmp_path):
    script = Path(__file__).parents[2] / "examples" / "make_sample.py"
    subprocess.run([sys.executable, script, made := tmp_path / "made.zip", "30"], check=True)
    rows = read_tape(made).rows
    assert len(rows) > 100 and (rows == read_tape("sample").rows[: len(rows)]).all()
    assert backtest("sample", expect="sample").summary["agreement"] == 1
    crowds = [{"kind": "feed", "market": "X", "file": "sample"}]
    scenario = {"markets": [{"name": "X", "design": "book"}], "crowds": crowds}
    assert simulate(scenario, duration=5).summary["markets"]["X"]["orders"] > 10
