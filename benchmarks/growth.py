"""Does time grow faster than the job? `python benchmarks/growth.py [WORD...] [--scale SHARE]`

Every design and stock bot runs in virtual time at one size, and at ten times it. The job is the
bytes of the events, which count an order by its legs and a batch by its fills. A case is flagged
if its CPU time grows over `SLACK` times as much as that, or as tenfold. The exit status is then 1.
"""

import argparse
import gc
import logging
import time
from functools import partial
from random import Random

from walras.clients.population.kinds import stock_bots
from walras.lab import Simulation
from walras.matching import all_designs
from walras.protocol import SIGN, Amend, Cancel, Number, Order, ValueSpec, convert, pack
from walras.protocol.designs.flow import FlowOrder

SLACK = 2.5
BOOK = {"name": "LIT", "design": "book"}
DESIGNS = {
    "book": {},
    "call": {},
    "workup": {"idle": 0.5},
    "specialist": {"value": 100, "window": 0},
    "session": {"every": 1, "price": 100},
    "dark": {"reference": "LIT"},
    "flow": {"assets": {"A": 100, "B": 50}},
    "cds": {"start": 1, "stage_one": 4, "stage_two": 4, "repeat": 1},
}


def opened(design, values=None, **more):
    market = {"name": "X", "design": design} | DESIGNS[design] | more
    return Simulation([BOOK, market], seed=1, values=values)


def order(market, id, side, qty, cents):
    return Order(market, id, side, Number(qty), Number(cents) / 100)


# Designs. Each case gives a simulation, and how long to run it.


def standing_book(design, size, **more):
    """`size` orders stand away from the price, while a tenth as many seconds each bring a trade."""
    simulation, rng = opened(design, **more), Random(1)
    simulation.schedule(0, order("LIT", 1, "buy", 1, 9990), "lit")
    simulation.schedule(0, order("LIT", 2, "sell", 1, 10010), "lit")
    for id in range(size):
        side = rng.choice(list(SIGN))
        cents = 10000 - SIGN[side] * rng.randint(20, 20 + size // 4)
        simulation.schedule(0.1, order("X", id, side, 5, cents), f"t{id % 50}")
    for second in range(1, size // 10):
        simulation.schedule(second + 0.1, Amend("LIT", 1, Number(9990 + second % 5) / 100), "lit")
        for side in SIGN:
            simulation.schedule(
                second + 0.2, order("X", second, side, 1, 10000 + SIGN[side] * 5), side
            )
        simulation.schedule(second + 0.3, Cancel("X", second), f"t{second % 50}")
    return simulation, size // 10


def long_queue(design, size, **more):
    """`size` orders wait at one price, and a tenth as many small ones trade with them."""
    simulation, rng = opened(design, **more), Random(1)
    simulation.schedule(0, order("LIT", 1, "buy", 1, 9990), "lit")
    simulation.schedule(0, order("LIT", 2, "sell", 1, 10010), "lit")
    for id in range(size):
        simulation.schedule(0.1, order("X", id, "sell", rng.randint(1, 50), 10000), f"t{id % 50}")
    for second in range(1, size // 10):
        simulation.schedule(second + 0.2, order("X", second, "buy", 2, 10000), "buyer")
    return simulation, size // 10


def flow_book(size):
    simulation, rng = opened("flow", assets={f"A{n}": 100 for n in range(size // 20)}), Random(1)
    for id in range(size):
        weights = {f"A{n}": Number(rng.choice([-1, 1])) for n in rng.sample(range(size // 20), 3)}
        limit = 100 * sum(weights.values()) + round(rng.gauss(0, 1), 2)
        terms = weights, limit - 1, limit, Number(1)
        simulation.schedule(0.1, FlowOrder("X", id, *terms), f"t{id % 50}")
    return simulation, 3


def many_markets(size):
    markets = [{"name": f"M{n}", "design": "call", "interval": 1 + n / size} for n in range(size)]
    return Simulation(markets), 20


def many_dealers(size):
    simulation = opened("cds")
    for number in range(size):
        simulation.add(f"d{number}", stock_bots()["cds_dealer"](market="X"))
    return simulation, 12


# Stock bots.

HOMES = {
    "specialist": ["specialist", "active", "provider", "entrant"],
    "workup": ["workup", "unloader", "queue_trader"],
    "session": ["session"],
    "dark": ["dark"],
    "cds": ["cds_dealer", "cds_trader", "shading_dealer"],
    "call": ["protection_trader"],
    "flow": ["inventory_trader", *(kind for kind in stock_bots() if kind.startswith("flow_"))],
}
COMPANY = {
    "flow": ["flow_maker", "flow_noise"],
    "cds": ["cds_dealer"] * 8,
    "book": ["maker", "noise"],
}
COMPANY |= {"specialist": ["provider", "active"], "session": ["session"], "dark": ["dark"]}
NEEDS = {
    "queue_trader": {"pause": 0.2},
    "fund_maker": {"values": dict.fromkeys("AB", convert({"start": 50}, ValueSpec))},
}
PARAMETERS = {kind: {"qty": 1e6} for kind in ("twap", "vwap", "participation")}


def among_others(kind, seconds, **more):
    design = next((design for design, kinds in HOMES.items() if kind in kinds), "book")
    simulation, bots = opened(design, **NEEDS.get(kind, {}), **more), stock_bots()
    if design in ("session", "dark"):
        simulation.add("lit", bots["maker"](market="LIT"))
    for number, other in enumerate(COMPANY.get(design, COMPANY["book"])):
        simulation.add(f"other{number}", bots[other](market="X"))
    simulation.add(kind, bots[kind](market="X", **PARAMETERS.get(kind, {})))
    return simulation, seconds


def many_assets(kind, assets):
    return among_others(kind, 3, assets={f"A{n}": 100 + n for n in range(assets)})


def cases():
    """By name: how to set it up for a size, and the smaller size."""
    assert {kind.__struct_config__.tag for kind in all_designs()} == set(DESIGNS)
    found = {}
    for design in sorted(set(DESIGNS) - {"flow", "cds"}):
        found[f"{design}: a standing book"] = partial(standing_book, design), 1000
        found[f"{design}: a long queue"] = partial(long_queue, design), 1000
    # Each workup takes the whole queue out of the book, and its end publishes each order's return.
    found["workup: a long queue"] = partial(long_queue, "workup"), 100
    for design in ("book", "call"):
        queue = partial(long_queue, design, allocation="pro_rata")
        found[f"{design}: a long pro-rata queue"] = queue, 1000
    found["call: indications"] = partial(standing_book, "call", indicative=True), 500
    found["call: many markets"] = many_markets, 50
    found["flow: three legs, more assets"] = flow_book, 1000
    found["cds: more dealers"] = many_dealers, 20
    for kind in stock_bots():
        found[f"bot {kind}: a longer run"] = partial(among_others, kind), 60
        if kind.startswith("flow_"):
            found[f"bot {kind}: more assets"] = partial(many_assets, kind), 12
    return found


def measure(case, size):
    """CPU seconds, and the job."""
    simulation, seconds = case(size)
    events = []
    simulation.observe(events.extend, at_once=False)
    gc.collect()
    gc.disable()  # A full collection would land on one run or the other by chance.
    began = time.thread_time()
    simulation.run(seconds)
    spent = time.thread_time() - began
    gc.enable()
    return spent, len(pack(events))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("words", nargs="*", help="run only the cases whose names hold one")
    parser.add_argument("--scale", type=float, default=1.0, help="multiply every size")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    print("| Case | Size | Seconds | At ten times | Time grew | The job grew | |")
    print("|---" * 7 + "|")
    flagged = False
    for name, (case, usual) in cases().items():
        if options.words and not any(word in name for word in options.words):
            continue
        size = max(round(usual * options.scale), 2)
        gc.freeze()
        small, job = min(measure(case, size) for _ in range(2))  # The first loads what it needs.
        large, large_job = measure(case, 10 * size)
        too_fast = large / small > SLACK * max(large_job / job, 10)
        figures = f"{small:.3f} | {large:.3f} | {large / small:.0f} | {large_job / job:.0f}"
        remark = "TOO FAST" if too_fast else "The job outgrows the size" * (large_job > 25 * job)
        print(f"| {name} | {size:,} | {figures} | {remark} |", flush=True)
        flagged |= too_fast
    raise SystemExit(int(flagged))


if __name__ == "__main__":
    main()
