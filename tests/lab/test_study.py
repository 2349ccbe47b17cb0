import json
import subprocess
import sys
import tomllib
from types import ModuleType
from zipfile import ZipFile

import numpy as np
import pandas as pd
import polars as pl
import pytest

from walras.clients import Bot
from walras.files import InputError, built_in_scenarios
from walras.lab import SimulationError, simulate, study

STILL = {
    "duration": 5,
    "markets": [{"name": "X", "design": "book"}],
    "values": {"X": {"start": 100}},
    "bots": [{"kind": "quoter", "margin": 0.02, "levels": 1}],
}


class Buyer(Bot):
    size: int = 1

    def on_start(self):
        self.bought_at = None
        self.after(1.2, lambda: self.buy("X", self.size, 101))

    def on_fill(self, fill):
        self.bought_at = fill.t


def paid(result):
    return -result.accounts["me"].cash


@pytest.mark.parametrize("me", [Buyer, Buyer(size=9)], ids=["class", "instance"])
def test_a_row_holds_its_settings_its_seed_and_the_users_metrics(me):
    found = study(
        STILL,
        {"quoter.margin": np.array([0.02, 0.05]), "me.size": [1, 10]},
        seeds=[7],
        bots={"me": me},
        metrics={"paid": paid},
        workers=1,
    )
    assert found.select(["quoter.margin", "me.size", "seed", "volume", "paid"]).to_pydict() == {
        "quoter.margin": [0.02, 0.02, 0.05, 0.05],
        "me.size": [1, 10, 1, 10],
        "seed": [7] * 4,
        "volume": [1, 10, 1, 10],
        "paid": [100.02, 1000.2, 100.05, 1000.5],
    }
    assert found.to_pandas()["paid"].max() == pl.DataFrame(found)["paid"].max() == 1000.5


def test_a_grid_can_vary_the_design_and_a_metric_can_ask_a_bot():
    found = study(
        STILL,
        {"design": ["book", "call"], "me.latency": {"far": 0.25}},
        settings={"interval": 2},
        seeds=1,
        bots={"me": Buyer},
        metrics={"when": lambda result: result.bots["me"].bought_at},
        workers=2,
    )
    assert found["when"].to_pylist() == [1.45, 2]
    assert found["me.latency"].to_pylist() == ["far", "far"]


def test_a_row_is_what_simulate_gives_on_any_number_of_cores():
    settings = {"duration": 10, "sniper.count": 1}
    digests = [simulate("sniping", seed=seed, settings=settings).digest for seed in (0, 1)]
    for workers in 1, 2:
        metrics = {"digest": lambda result: result.digest}
        found = study("sniping", seeds=2, settings=settings, metrics=metrics, workers=workers)
        assert found["digest"].to_pylist() == digests


def test_an_interrupted_study_resumes_unless_its_code_changed(tmp_path):
    kept = tmp_path / "runs.jsonl"

    def run(metric, stop_at=None):
        steps = []

        def progress(done, total):
            steps.append(done)
            if done == stop_at:
                raise KeyboardInterrupt

        options = {"workers": 1, "progress": progress, "resume": kept}
        found = study(STILL, seeds=4, bots={"me": Buyer()}, metrics={"m": metric}, **options)
        return steps, found["m"].to_pylist()

    with pytest.raises(KeyboardInterrupt):
        run(paid, stop_at=3)
    kept.write_bytes(kept.read_bytes()[:-9])
    assert run(paid) == ([2, 3, 4], [100.02] * 4)
    assert run(paid) == ([4], [100.02] * 4)
    for factor in 2, 3:
        assert run(lambda result, by=factor: by * paid(result))[0] == [0, 1, 2, 3, 4]


def resumed(kept, scenario, **options):
    """How many runs were found done, and the one row."""
    steps = []
    options |= {"workers": 1, "resume": kept, "progress": lambda done, _: steps.append(done)}
    (row,) = study(scenario, seeds=1, **options).to_pylist()
    return steps[0], row


WRAPPED = {
    "method": "class M:\n def f(self, result): return {}\nmetric = M().f",
    "cache": "@cache\ndef size(): return {}\nmetric = lambda result: size()",
    "property": "class M:\n @cached_property\n def n(_): return {}\nmetric = lambda _: M().n",
    "named tuple": "class M(NamedTuple):\n def __call__(self, result): return {}\nmetric = M()",
    "slots": "class M:\n __slots__ = ()\n def __call__(self, result): return {}\nmetric = M()",
}


@pytest.mark.parametrize("code", WRAPPED.values(), ids=WRAPPED)
def test_a_change_is_noticed_however_the_code_is_wrapped(tmp_path, monkeypatch, code):
    def run(figure):
        cell = ModuleType("cell")
        monkeypatch.setitem(sys.modules, "cell", cell)
        imports = "from functools import *\nfrom typing import NamedTuple\n"
        exec(imports + code.format(figure), vars(cell))
        found, row = resumed(tmp_path / "runs", STILL, metrics={"m": cell.metric})
        return found, row["m"]

    assert [run(1), run(1), run(2)] == [(0, 1), (1, 1), (0, 2)]


@pytest.mark.parametrize("package", ["plain", "namespace"])
def test_a_change_is_noticed_deep_in_the_users_package(tmp_path, monkeypatch, package):
    name = f"my_{package}"
    (folder := tmp_path / name).mkdir()
    if package == "plain":
        (folder / "__init__.py").touch()
    (folder / "near.py").write_text("from .far import size")
    (folder / "far.py").write_text("def size(): return 1")
    monkeypatch.syspath_prepend(tmp_path)
    mine = __import__(f"{name}.near")

    def found():
        return resumed(tmp_path / "runs", STILL, metrics={"m": lambda _: mine.near.size()})[0]

    assert [found(), found()] == [0, 1]
    (folder / "far.py").write_text("def size(): return 2")
    assert found() == 0


@pytest.mark.parametrize("zipped", [False, True])
def test_a_changed_recording_is_read_and_run_again(tmp_path, zipped):
    file = tmp_path / "day.zip" / "day.csv" if zipped else tmp_path / "day.csv"
    crowds = [{"kind": "feed", "file": str(file)}]
    scenario = {"duration": 5, "markets": STILL["markets"], "crowds": crowds}

    def record(qty):
        text = f"34200,1,5,500,1000000,1\n34201,4,5,{qty},1000000,1\n"
        if zipped:
            with ZipFile(file.parent, "w") as archive:
                archive.writestr(file.name, text)
        else:
            file.write_text(text)

    def run():
        found, row = resumed(tmp_path / "runs", scenario)
        return found, row["volume"]

    record(7)
    assert [run(), run()] == [(0, 7), (1, 7)]
    record(30)
    assert run() == (0, 30)


def test_it_adds_to_no_file_but_its_own(tmp_path):
    (notes := tmp_path / "notes.txt").write_text("Mine\n")
    with pytest.raises(ValueError, match="no file of runs"):
        study(STILL, seeds=1, resume=notes)
    assert notes.read_text() == "Mine\n"


NOTEBOOK = """
import multiprocessing, sys
from walras.clients import Bot
from walras.lab import study
multiprocessing.set_start_method("spawn")
SIZE = int(sys.argv[1])
class Mine(Bot):
    def on_start(self):
        super().on_start()
        self.after(1, lambda: self.buy("X", SIZE))
scenario = {}
scenario["bots"].append(dict(kind=Mine, count=2))
steps = []
found = study(scenario, seeds=2, workers=2, resume="runs", progress=lambda n, _: steps.append(n))
print([steps[0], *found["volume"].to_pylist()])
"""


def test_a_notebooks_class_reaches_spawned_workers_and_resumes_in_a_new_process(tmp_path):
    def run(size):
        command = [sys.executable, "-c", NOTEBOOK.format(STILL), size]
        done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
        assert not done.returncode, done.stderr
        return json.loads(done.stdout)

    assert [run("3"), run("3"), run("4")] == [[0, 6, 6], [2, 6, 6], [0, 8, 8]]


def test_a_dict_runs_as_the_file_that_it_is_shaped_like():
    file = built_in_scenarios()["blocks"]
    written = tomllib.loads(file.read_text())
    digests = {simulate(each, duration=121).digest for each in (written, file, "blocks")}
    assert len(digests) == 1 and written == tomllib.loads(file.read_text())


def test_a_dict_may_keep_parameters_and_commands_in_tables_of_their_own():
    news = {"type": "announce", "market": "X", "headline": "Up", "change": 1}
    bots = ({"kind": "quoter", "params": {"margin": 0.02, "levels": 1}},)
    nested = STILL | {"bots": bots, "schedule": [{"at": 1, "command": news}]}
    assert simulate(nested).digest == simulate(STILL | {"schedule": [{"at": 1} | news]}).digest


POINTS = [(0, 50.0), (1.5, 50.1), (3, 49.7)]


@pytest.mark.parametrize(
    "path",
    [POINTS, np.array(POINTS), pd.Series(dict(POINTS)), pd.DataFrame(POINTS), "path.csv"],
    ids=lambda path: type(path).__name__,
)
def test_a_value_follows_the_users_path_and_news_adds_to_it(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "path.csv").write_text("Time,Price\n0,50\n1.5,50.1\n3,49.7\n")
    news = {"at": 2, "type": "announce", "market": "X", "headline": "Up", "change": 1}
    written = simulate(STILL | {"values": {"X": {"path": path}}, "schedule": [news]})
    values = written.tables["values"].to_pydict()
    assert values["t"] == [0, 1.5, 2, 3]
    assert values["value"] == pytest.approx([50, 50.1, 51.1, 50.7])
    assert simulate(STILL | {"schedule": [news]}, settings={"path": path}).digest == written.digest


def test_a_path_that_goes_back_is_shown_at_its_line(tmp_path):
    (tmp_path / "path.csv").write_text("t,value\n2,50\n1,51\n")
    (tmp_path / "s.toml").write_text(
        '[[markets]]\nname = "X"\ndesign = "book"\n[values.X]\npath = "path.csv"\n'
    )
    with pytest.raises(InputError, match=r"path\.csv, line 3.*must not go back"):
        simulate(tmp_path / "s.toml")


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"grid": {"tik": [1]}}, ValueError, "Did you mean `tick`"),
        ({"grid": {"design": "call"}}, ValueError, "needs a list"),
        ({"grid": {"tick": []}}, ValueError, "from 1 to"),
        ({"settings": {"path": [(2, 1), (1, 1)]}}, ValueError, "must not go back"),
        ({"settings": {"me.sise": 1}, "bots": {"me": Buyer()}}, ValueError, "Did you mean `size`"),
        ({"metrics": {"m": lambda result: [1]}}, ValueError, "must be a number"),
        ({"metrics": {"seed": lambda result: 1}}, ValueError, "rename the metric"),
        ({"metrics": {"m": paid}}, SimulationError, "seed 0: The metric 'm' failed.*KeyError"),
    ],
)
def test_a_mistake_is_named(options, error, message):
    with pytest.raises(error, match=message):
        study(STILL, seeds=1, **options)


def test_a_paths_times_may_be_in_milliseconds(tmp_path):
    (tmp_path / "path.csv").write_text("t (ms),value\n0,50\n1500,51\n")
    values = simulate(STILL, settings={"path": tmp_path / "path.csv"}).tables["values"]
    assert values["t"].to_pylist() == [0, 1.5]
