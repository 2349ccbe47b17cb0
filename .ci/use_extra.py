"""Uses one extra of an installed Walras, from the current folder. `.ci/check-install` runs it."""

import json
import math
import os
import re
import subprocess
import sys
import urllib.request
from pathlib import Path


def output(*command, **options):
    return subprocess.check_output(command, text=True, timeout=600, **options)


def fix(page, url, port):
    """The manual's QuickFIX program buys on a running exchange."""
    for name, text in re.findall(r'title="(.+?)"\n(.*?)^```', Path(page).read_text(), re.M | re.S):
        Path(name).write_text(text.replace("9878", port))
    Path("WALRAS44.xml").write_text(output("walras", "dictionary"))
    with urllib.request.urlopen(f"{url}/v1/accounts", b'{"name": "alice"}') as reply:
        token = json.load(reply)["token"]
    said = output(sys.executable, "trade.py", env=os.environ | {"TOKEN": token})
    assert re.search(r"^5 filled at [\d.]+, 0 open$", said, re.M), said


def gym():
    """A whole episode through each library's own interface."""
    import gymnasium
    import pettingzoo

    from walras.gym import Execution, parallel_env

    options = {"scenario": "default", "market": "ACME", "steps": 3, "interval": 1, "warmup": 2}
    env, info = gymnasium.make("walras/Execution-v0", **options), {}
    env.reset(seed=0)
    while "score" not in info:
        *_, info = env.step(Execution.TWAP)
    assert math.isfinite(info["score"])

    market = parallel_env({"buyer": Execution(), "seller": Execution(side="sell")}, **options)
    assert isinstance(market, pettingzoo.ParallelEnv)
    market.reset(seed=0)
    # The seller takes all that it can, so it is done and gone before the buyer's last step.
    actions, last = {"buyer": Execution.TWAP, "seller": 9}, {}
    while market.agents:
        *_, infos = market.step({name: actions[name] for name in market.agents})
        last |= infos
    assert all(math.isfinite(last[name]["score"]) for name in actions), last
    assert last["seller"]["time"] < last["buyer"]["time"], last


def dask():
    """A cluster gives a study the same rows as one process does."""
    from distributed import LocalCluster

    from walras.lab import study

    def rows(**where):
        return study("sniping", seeds=2, settings={"duration": 5}, **where).to_pylist()

    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        assert rows(scheduler=cluster.scheduler_address) == rows(workers=1)


def gpu():
    """Demand of 10 (102 − p) / 2 meets supply of 30 (p − 100) / 2 at 100.5."""
    orders = [
        {"weights": {"A": 1}, "p_low": 100, "p_high": 102, "rate": 10},
        {"weights": {"A": -1}, "p_low": -102, "p_high": -100, "rate": 30},
    ]
    book = {"assets": {"A": 90}, "epsilon": 1e-6, "orders": orders}
    Path("book.json").write_text(json.dumps(book))
    cleared = json.loads(output("walras", "clear", "book.json", "--backend", "torch", "--json"))
    assert math.isclose(cleared["prices"]["A"], 100.5, abs_tol=1e-4), cleared


if __name__ == "__main__":
    {"fix": fix, "gym": gym, "dask": dask, "gpu": gpu}[sys.argv[1]](*sys.argv[2:])
