"""NumPy's numbers serve wherever Python's do, with the same result."""

import json

import numpy as np
import pytest

from walras.clients import Bot
from walras.lab import Simulation, simulate
from walras.lab.compare import compare
from walras.protocol import Accepted, number, to_json

FLOATS = pytest.mark.parametrize("real", [np.float64, np.float32])


@FLOATS
def test_a_scenario_of_computed_values_runs_as_the_typed_one(real, tmp_path):
    def run(real, whole, out):
        noise = {"kind": "noise", "count": whole(4), "params": {"market": "A", "rate": real(2.1)}}
        scenario = {
            "markets": [{"name": "A", "design": "call", "interval": real(0.1)}],
            "values": {"A": {"start": real(100)}},
            "bots": [noise, {"kind": "maker", "params": {"market": "A"}}],
        }
        result = simulate(scenario, seed=whole(3), duration=real(5.1), out=out)
        return result.tables["trades"].to_pylist(), json.loads((out / "summary.json").read_text())

    typed = run(float, int, tmp_path / "typed")
    assert typed[0] and run(real, np.int64, tmp_path / "computed") == typed


@FLOATS
def test_a_bots_computed_orders_and_delays_keep_their_precision(real):
    class Computed(Bot):
        def on_start(self):
            self.after(real(0.5), lambda: self.buy("A", np.int64(3), real(99.9)))
            self.every(real(1), lambda: self.sell("A", real(2), real(100.1)))

    simulation, seen = Simulation([{"name": "A", "design": "book", "tick": real(0.1)}]), []
    simulation.add("me", Computed(), latency=real(0.001), start=1e6 + 0.01)
    simulation.on(Accepted, seen.append)
    simulation.run(1e6 + 1.5)
    assert [(each.qty, each.price) for each in seen] == [(3, number("99.9")), (2, number("100.1"))]
    assert [each.t - 1e6 for each in seen] == pytest.approx([0.511, 1.011], abs=1e-6)


def test_a_sweep_takes_an_array():
    def run(intervals):
        options = {"settings": {"duration": 5}, "sweep": {"interval": intervals}}
        return to_json(compare("sniping", ["call"], seeds=1, workers=1, **options))

    assert run(np.linspace(0.5, 1, 2)) == run([0.5, 1.0])
