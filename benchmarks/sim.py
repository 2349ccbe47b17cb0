"""Virtual time beside PAMS: bot commands per second, and memory against the length of a run.

    python benchmarks/sim.py [--duration SECONDS] [--repeat N]

Each run is a process of its own, timed from its start to its end. Walras runs
examples/abides_like.toml and writes its tables and report. PAMS runs as many agents, of its own
fundamental-chartist-noise kind, and only counts their orders.
"""

import argparse
import json
import os
import random
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import NamedTuple

SCENARIO = Path(__file__).parent.parent / "examples" / "abides_like.toml"
AGENTS = 1116
PAMS_STEPS = 20_000


class Run(NamedTuple):
    commands: int
    wall: float
    cpu: float
    megabytes: float


def run_pams():
    from pams.logs import Logger
    from pams.runners import SequentialRunner

    warnings.simplefilter("ignore")  # It warns when it rounds its own agents' prices to a tick.

    class Count(Logger):
        commands = 0

        def process_order_log(self, log):
            self.commands += 1

        process_cancel_log = process_order_log

    session = {
        "sessionName": 0,
        "iterationSteps": PAMS_STEPS,
        "withOrderPlacement": True,
        "withOrderExecution": True,
        "withPrint": False,
        "maxNormalOrders": 3,
    }
    settings = {
        "simulation": {"markets": ["Market"], "agents": ["Agents"], "sessions": [session]},
        "Market": {"class": "Market", "tickSize": 0.01, "marketPrice": 1000.0},
        "Agents": {
            "class": "FCNAgent",
            "numAgents": AGENTS,
            "markets": ["Market"],
            "assetVolume": 50,
            "cashAmount": 10_000,
            "fundamentalWeight": {"expon": [1.0]},
            "chartWeight": {"expon": [0.1]},
            "noiseWeight": {"expon": [1.0]},
            "noiseScale": 0.001,
            "timeWindowSize": [100, 200],
            "orderMargin": [0.0, 0.01],
        },
    }
    count = Count()
    SequentialRunner(settings=settings, prng=random.Random(0), logger=count).main()
    print(json.dumps({"commands": count.commands}))


def measure(*arguments):
    began = time.perf_counter()
    with subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.PIPE) as child:
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"This failed: {arguments}")
    commands = json.loads(output.splitlines()[-1])["commands"]
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Run(commands, time.perf_counter() - began, usage.ru_utime + usage.ru_stime, megabytes)


def walras(duration):
    with tempfile.TemporaryDirectory() as out:
        return measure(
            "-m", "walras", "sim", SCENARIO, "--duration", duration, "--out", out, "--json"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--duration", type=float, default=23_400, help="of the shorter Walras run")
    parser.add_argument("--repeat", type=int, default=1, help="the fastest run counts")
    parser.add_argument("--pams", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.pams:
        return run_pams()
    contenders = {
        "PAMS": lambda: measure(__file__, "--pams"),
        "Walras": lambda: walras(options.duration),
        "Walras, 3 × as long": lambda: walras(3 * options.duration),
    }
    print("| Simulator | Commands | A second | A CPU second | Times PAMS | Peak MB |")
    print("|---|---|---|---|---|---|")
    peer = None
    for name, contender in contenders.items():
        run = min((contender() for _ in range(options.repeat)), key=lambda run: run.wall)
        rate = run.commands / run.cpu
        peer = peer or rate
        print(
            f"| {name} | {run.commands:,} | {run.commands / run.wall:,.0f} | {rate:,.0f} "
            f"| {rate / peer:.1f} | {run.megabytes:.0f} |"
        )
    return None


if __name__ == "__main__":
    main()
