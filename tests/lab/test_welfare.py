import pytest

from walras.clients import Bot, Strategist
from walras.clients.intents import Investor
from walras.lab import SimulationError, simulate, study
from walras.lab.compare import compare, measure


class OneNeed(Investor):
    rate: float = 1e-9
    steps: int = 1
    at: float = 1.2

    def on_start(self):
        super().on_start()
        self.after(self.at, lambda: self.pursue("buy", 50, self.premium))


class Bidder(Bot):
    side: str = "buy"
    price: float = 0.0

    def on_start(self):
        self.after(1, lambda: self.order("X", self.side, 1, self.price))


def market(*bots, **settings):
    quoter = {"kind": "quoter", "margin": 0.02, "levels": 1, "lean": 0, "holding_cost": 1e-5}
    return {
        "markets": [{"name": "X", "design": "book"} | settings],
        "values": {"X": {"start": 100}},
        "bots": [quoter, *bots],
        "duration": 12,
    }


def means(figures):
    return {name: each.mean for name, each in figures.items()}


def test_welfare_is_gains_less_the_costs_of_delay_and_inventory_and_fees_only_move_it():
    keen = {"kind": OneNeed, "name": "keen", "latency": 0.25, "premium": 0.09}
    cool = {"kind": OneNeed, "name": "cool", "premium": 0.01}
    (cell,) = compare(market(keen, cool, taker_fee=1e-4), ["book"], seeds=1).results
    # 50 units wait 0.25 s of 10. The quoter is short of them from 1.45 s to 12 + 10 s.
    delay, inventory, fee = 4.5 * 0.2 * 0.25 / 10, 1e-5 * 50**2 * (22 - 1.45), 1e-4 * 5001
    welfare = 4.5 - delay - inventory
    wanted = {"gains_from_trade": 4.5, "delay_cost": delay, "inventory_cost": inventory}
    wanted |= {"welfare": welfare, "possible": 5, "efficiency": 100 * welfare / 5}
    assert {name: cell.metrics[name].mean for name in wanted} == pytest.approx(wanted)
    assert means(cell.payoffs) == pytest.approx(
        {"quoter": 1 - inventory, "keen": 3.5 - fee - delay, "cool": 0, "exchange and others": fee}
    )


def test_a_need_that_comes_just_before_the_end_gets_its_time():
    late = {"kind": OneNeed, "premium": 0.09, "at": 11.9}
    for cell in compare(market(late), ["book", "call"], seeds=1, settings={"interval": 5}).results:
        assert cell.metrics["gains_from_trade"].mean == pytest.approx(4.5)


def test_with_private_values_the_best_is_each_unit_with_whoever_values_it_most():
    def grant(to, values, units=0):
        return {
            "type": "grant",
            "market": "X",
            "to": to,
            "values": values,
            "positions": {"X": units},
        }

    scenario = {
        "markets": [{"name": "X", "design": "book"}],
        "bots": [
            {"kind": Bidder, "name": "ann", "price": 1},
            {"kind": Bidder, "name": "bob", "price": 6},
            {"kind": Bidder, "name": "cy", "side": "sell", "price": 6},
        ],
        "schedule": [grant("ann", [10, 9]), grant("bob", [7]), grant("cy", [8, 2], 2)],
    }
    (cell,) = compare(scenario, ["book"], seeds=1).results
    # At best Ann has both of Cy's units: (10 − 2) + (9 − 8). Bob got one instead: 7 − 2.
    assert [cell.metrics[name].mean for name in ("possible", "welfare")] == [9, 5]
    assert means(cell.payoffs) == {"ann": 0, "bob": 1, "cy": 4, "exchange and others": 0}


def test_gode_and_sunders_traders_are_nearly_efficient():
    (cell,) = compare("gode_sunder", ["book"], seeds=1, seed=3).results
    groups = simulate("gode_sunder", seed=3).summary["groups"]
    profits = [groups[name]["profit"] for name in ("buyer", "seller")]
    assert cell.metrics["welfare"].mean == pytest.approx(sum(profits))
    assert cell.metrics["possible"].mean == 1050 and 90 < cell.metrics["efficiency"].mean <= 100


def test_a_study_with_compares_measure_gives_its_rows():
    options = {"seeds": 2, "settings": {"duration": 10}, "workers": 1}
    rows = study("sniping", {"design": ["book", "call"]}, measure=measure, **options)
    found = compare("sniping", ["book", "call"], **options).table()
    assert rows.select(found.column_names).to_pydict() == found.to_pydict()


class Vain(Strategist):
    worth: float = 7.0

    def payoff(self, takings):
        return 1 / self.worth


def test_a_payoff_of_the_users_own_counts_and_leaves_the_best_unknown():
    (cell,) = compare(market({"kind": Vain, "worth": 0.5}), ["book"], seeds=1).results
    assert (cell.payoffs["vain"].mean, cell.metrics["possible"].mean) == (2, None)
    with pytest.raises(SimulationError, match=r"payoff of 'vain' failed, in test_welfare\.py"):
        compare(market({"kind": Vain, "worth": 0}), ["book"], seeds=1)
