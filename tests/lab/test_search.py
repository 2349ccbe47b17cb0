"""The search on games whose payoffs are formulas, and on two markets with known answers."""

from random import Random

import pytest

from walras.lab.compare import Adapt, compare
from walras.lab.compare.game import Group, Standing
from walras.lab.compare.search import regrets, search
from walras.theory.workup import Auctions


def group(name, count, options, start):
    return Group(name, [f"{name}{n}" for n in range(count)], {"x": list(options)}, (("x", start),))


def play(plan, payoff, seen=None):
    """`payoff(own, others, luck)` has every account's x. Luck depends on seed and account alone."""

    def answer(trial):
        chosen = {account: dict(strategy)["x"] for account, strategy in trial.plays.items()}
        if seen is not None:
            seen.add(trial.seed)
        return {
            account: payoff(
                x,
                [each for other, each in chosen.items() if other != account],
                Random(f"{trial.seed}{account}").gauss(0, 1),
            )
            for account, x in chosen.items()
        }

    try:
        trials = next(plan)
        while True:
            trials = plan.send([answer(trial) for trial in trials])
    except StopIteration as end:
        return end.value


def settle(groups, payoff, seen=None, **effort):
    return play(search(groups, Adapt(**effort), 0, lambda line: None), payoff, seen)


def weights(found, name):
    return {dict(strategy)["x"]: weight for strategy, weight in found.profile[name].items()}


def cournot(own, others, luck):
    return own * (60 - own - sum(others)) + 1000 * luck


def test_two_firms_reach_cournots_quantity_and_not_the_cartels_despite_their_luck():
    seen = set()
    found = settle([group("firm", 2, range(0, 41, 5), 5)], cournot, seen, tolerance=0)
    assert found.at_rest and weights(found, "firm") == {20: 1}
    assert seen.isdisjoint(range(10**6))


def test_a_cycle_ends_in_the_mixture_that_leaves_a_trader_indifferent():
    def hawk_dove(own, others, luck):
        """A prize of 2, and a fight that costs 8: one in four is a hawk."""
        table = {"hawk": {"hawk": -3, "dove": 2}, "dove": {"hawk": 0, "dove": 1}}
        return sum(table[own][other] for other in others) / len(others)

    birds = [group("bird", 7, ["dove", "hawk"], "dove")]
    found = settle(birds, hawk_dove, seeds=128, rounds=30, tolerance=0.1)
    assert found.at_rest and weights(found, "bird")["hawk"] == pytest.approx(1 / 4, abs=0.06)


def test_a_search_that_runs_out_of_rounds_leaves_the_regret_that_the_formula_gives():
    firms = [group("firm", 2, range(0, 41, 5), 10)]
    found = settle(firms, cournot, rounds=1, tolerance=0)
    assert not found.at_rest and weights(found, "firm") == {10: 1}
    (gain,) = play(regrets(firms, found, range(5)), cournot).values()
    assert gain.mean == pytest.approx(20 * 30 - 10 * 40)


def test_what_several_deviators_do_to_each_other_is_taken_out():
    def public_good(own, others, luck):
        return -own + 3 * sum(others)

    givers = group("giver", 20, [0, 1], 0)
    standing = Standing([givers], {"giver": {givers.start: 1.0}}, givers)
    (gains,) = play(standing.gains([(("x", 1),)], range(3), deviators=5), public_good).values()
    assert gains == pytest.approx([-1] * 3)


def chosen(scenario, design, settings, **effort):
    options = {"seeds": 4, "settings": settings, "workers": 1}
    (cell,) = compare(scenario, [design], adapt=Adapt(**effort), **options).results
    assert cell.search.settled
    ((played,),) = cell.strategies.values()
    return played.parameters


def test_it_finds_the_demand_slope_of_duffie_and_zhu():
    settings = {"r": 1, "gamma": 1, "duration": 4.5, "holder.slope": 0.03}
    found = chosen("examples/slope.toml", "flow", settings, tolerance=0, rounds=20, seeds=8)
    # A trader who ignored its effect on the price would choose 0.5.
    assert found["slope"] == pytest.approx(Auctions(n=5, r=1, gamma=1).slope, rel=0.05)


@pytest.mark.parametrize("start", [0.2, 0.9])
def test_it_finds_the_spread_of_budish_cramton_and_shim(start):
    settings = {"firm.spread": start, "cents": 10, "duration": 25}
    found = chosen("examples/race.toml", "book", settings)
    # 3 × s/2 = 1 − s/2. A step above that, to undercut is to give up all that there is to gain.
    assert found["spread"] in (0.5, 0.6)
