"""Runs and results that meet other processes."""

import copy
import gc
import multiprocessing
import os
import pickle
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor

import pytest

from walras.clients import ExchangeError
from walras.lab import simulate


def short_run(**options):
    return simulate("sniping", seed=1, duration=5, **options)


def contents(result):
    return {name: table.to_pylist() for name, table in result.tables.items()}


def test_a_result_from_another_process_has_its_tables(tmp_path):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        far = pool.submit(short_run).result()
    near = short_run()
    assert contents(far) == contents(near) and contents(far)["orders"]
    assert (far.summary, far.accounts) == (near.summary, near.accounts)
    far.write_report(tmp_path / "report.html")


@pytest.mark.parametrize("twin", [copy.deepcopy, lambda result: pickle.loads(pickle.dumps(result))])
def test_a_copy_outlives_its_original_and_tidies_up(twin):
    original = short_run()
    expected, second = contents(original), twin(original)
    folders = [original.tables.folder, second.tables.folder]
    del original
    gc.collect()
    assert contents(second) == expected
    del second
    gc.collect()
    assert not any(folder.exists() for folder in folders)


def test_tables_in_a_relative_folder_are_found_from_elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = short_run(out="out")
    expected = contents(result)
    monkeypatch.chdir("/")
    assert contents(result) == contents(pickle.loads(pickle.dumps(result))) == expected


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_leaves_its_parents_tables_alone():
    result = short_run()
    if not (child := os.fork()):
        del result
        gc.collect()
        os._exit(0)
    os.waitpid(child, 0)
    assert result.tables["orders"].num_rows


def test_an_error_of_the_exchange_can_be_sent_to_another_process():
    error = pickle.loads(pickle.dumps(ExchangeError("full", "No room.")))
    assert (error.code, str(error)) == ("full", "No room.")


SCRIPT = """
import multiprocessing
from walras.lab.compare import compare
multiprocessing.set_start_method("spawn", force=True)
print("read as", __name__, flush=True)
{guard}
    done = compare("sniping", ["book"], seeds=2, workers=2, settings={{"duration": 2}})
    print("seeds:", len(done.seeds))
"""


@pytest.mark.parametrize("guarded", [False, True])
def test_a_script_compares_where_workers_are_spawned(tmp_path, guarded):
    script = tmp_path / "study.py"
    script.write_text(SCRIPT.format(guard='if __name__ == "__main__":' if guarded else "if True:"))
    done = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert (done.returncode, done.stdout.count("seeds: 2")) == (0, 1), done.stderr
    assert ("read as __mp_main__" in done.stdout) == guarded
    assert ("study.py, line 7: this runs on one core" in done.stderr) != guarded
