import pytest
from scipy import stats

from walras.clients.intents import Investor
from walras.files import read_scenario
from walras.lab.compare import compare
from walras.lab.compare.metrics import WELFARE
from walras.lab.variants import Variants, pick_market, varied
from walras.protocol import to_json

ALL = ["book", "call", "flow", "workup", "specialist", "session", "dark"]
SHORT = {"duration": 30}


class OneNeed(Investor):
    rate: float = 1e-9
    steps: int = 1

    def on_start(self):
        super().on_start()
        self.after(1.2, lambda: self.pursue("buy", 50, self.premium))


def variant(design, **changes):
    scenario = read_scenario("blocks")
    return Variants(scenario, pick_market(scenario, None), ALL).under(design, changes)


def test_each_metric_follows_its_definition():
    one_need = f"{__name__}:OneNeed"
    scenario = {
        "markets": [{"name": "X", "design": "book"}],
        "values": {"X": {"start": 100}},
        "bots": [
            {"kind": "quoter", "params": {"margin": 0.02, "levels": 1, "max_position": 1e15}},
            {"kind": one_need, "name": "keen", "latency": 0.25, "params": {"premium": 0.09}},
            {"kind": one_need, "name": "cool", "params": {"premium": 0.01}},
        ],
        "duration": 12,
    }
    (cell,) = compare(scenario, ["book"], seeds=1).results
    found = {name: each.mean for name, each in cell.metrics.items() if name not in WELFARE}
    assert found == pytest.approx(
        {
            "execution_cost": 2,
            "spread": 4,
            "displayed_spread": pytest.approx((4 * 2 + 1 * 10) / 12, abs=0.05),
            "price_error": 2,
            "gains_realised": 90,
            "fill_rate": 50,
            "delay": 0.25,
            "sniping_profit": 0,
            "maker_profit": 1,
            "messages": 5,
        }
    )


@pytest.fixture(scope="module")
def sniping():
    return compare("sniping", ["book", "call"], seeds=4, settings={"duration": 90}, workers=1)


def test_batches_stop_sniping_and_narrow_the_spread(sniping):
    book, call = (cell.metrics for cell in sniping.results)
    assert call["sniping_profit"].mean < book["sniping_profit"].mean / 5
    assert call["sniping_profit"].difference.high < 0
    assert call["spread"].difference.high < 0


def test_intervals_are_those_of_the_paired_t_test(sniping):
    book, call = (cell.metrics["delay"] for cell in sniping.results)
    paired = stats.ttest_rel(call.runs, book.runs).confidence_interval(0.95)
    assert (call.difference.low, call.difference.high) == pytest.approx(tuple(paired))
    alone = stats.ttest_1samp(book.runs, 0).confidence_interval(0.95)
    assert (book.low, book.high) == pytest.approx(tuple(alone))
    assert book.difference is None


def test_every_design_gives_every_metric_and_refuses_nothing():
    for cell in compare("sniping", ALL, seeds=1, settings=SHORT, workers=1).results:
        missing = [name for name, each in cell.metrics.items() if each.mean is None]
        assert missing == ["displayed_spread"] * (cell.design in ("call", "flow")), cell
        assert cell.metrics["fill_rate"].mean > 50 and not cell.refusals, cell


def test_the_classic_bots_can_be_compared_too():
    result = compare("examples/abides_like.toml", ALL, seeds=1, settings=SHORT, workers=1)
    for cell in result.results:
        assert cell.metrics["price_error"].mean > 0 and not cell.refusals, cell
        assert cell.metrics["fill_rate"].mean is None


def test_cores_and_a_cluster_give_the_same_numbers():
    from distributed import LocalCluster

    def run(**where):
        return to_json(compare("sniping", ["book", "flow"], seeds=2, settings=SHORT, **where))

    alone = run(workers=1)
    assert run(workers=2) == alone
    options = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", scheduler_port=0, **options) as cluster:
        assert run(scheduler=cluster.scheduler_address) == alone


def test_a_sweep_reruns_only_the_designs_that_it_touches():
    totals = set()
    result = compare(
        "sniping",
        ["book", "call"],
        seeds=1,
        settings=SHORT,
        sweep={"interval": [0.1, 2]},
        workers=1,
        progress=lambda done, total: totals.add(total),
    )
    (book, fast), (again, slow) = result.points()
    assert totals == {3} and book.metrics == again.metrics
    assert fast.metrics["delay"].mean < slow.metrics["delay"].mean
    assert slow.sweep == {"interval": 2}


def test_a_key_can_name_a_market_a_design_the_value_a_group_or_a_kind():
    changes = {
        "tick": 0.05,
        "call.interval": 3,
        "values.jump_rate": 0.5,
        "retail.count": 2,
        "investor.patience": 7,
        "latency": 0.25,
    }
    call, flow = variant("call", **changes), variant("flow", **changes)
    assert (call.markets[0].tick * 20, call.markets[0].interval, flow.markets[0].interval) == (
        1,
        3,
        1,
    )
    assert call.values["BOND"].jump_rate == 0.5
    assert [(bot.count, bot.latency, bot.params.get("patience")) for bot in call.bots] == [
        (1, 0.25, None),
        (1, 0.25, None),
        (8, 0.25, 7),
        (2, 0.25, 7),
    ]


def test_a_pool_stands_beside_a_lit_book_which_gets_the_news():
    dark = variant("dark")
    lit, pool = dark.markets
    assert (lit.design, lit.symbol, pool.symbol, pool.follows) == ("book", "BOND", "BOND", lit.name)
    assert [entry.command.market for entry in dark.schedule] == [lit.name]


@pytest.mark.parametrize("source", ["flow", "dark", "session"])
def test_a_scenario_written_for_any_design_can_be_recast(source):
    def spreads(scenario):
        found = compare(scenario, ["book", source], seeds=1, settings=SHORT, workers=1)
        return [cell.metrics["spread"].runs for cell in found.results]

    assert spreads(variant(source)) == spreads("blocks")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"intervall": 1}, "Did you mean `interval`"),
        ({"interval": 0}, "Under call, interval=0: .*0.001"),
        ({"quoter.size": "big"}, "parameter `size`"),
        ({"duration": -1}, "duration"),
    ],
)
def test_a_bad_setting_is_named(changes, message):
    with pytest.raises(ValueError, match=message):
        variant("call", **changes)


def test_a_class_is_compared_without_its_rounds():
    (cell,) = compare("class_auction", ["call"], seeds=1, settings=SHORT).results
    assert cell.metrics["messages"].mean > 0


def test_a_key_can_name_a_crowd():
    (crowd,) = varied(read_scenario("rmsc04"), {"design": "call", "abides.noise": 7}).crowds
    assert crowd.params == {"noise": 7}
