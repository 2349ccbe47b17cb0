"""Results that a release has stored still open: see `tests/fixtures/write_results.py`."""

import json

import pytest

from tests.fixtures.packing import unpack
from walras.lab import study
from walras.lab.studies import bench
from walras.lab.tables import Tables

FIRST_TABLES = {"orders", "fills", "trades", "quotes", "batches", "news", "others", "values"}
FIRST_TABLES |= {"accounts", "positions"}


@pytest.fixture
def folder(tmp_path):
    unpack("results", tmp_path)
    return tmp_path


@pytest.mark.parametrize(("release", "more"), [("first", set()), ("second", {"profits", "depth"})])
def test_a_folder_of_tables(folder, release, more):
    tables = Tables(folder / release)
    rows = {name: table.to_pylist() for name, table in tables.items()}
    assert rows.keys() == FIRST_TABLES | more
    assert [(row["t"], row["price"], row["qty"]) for row in rows["trades"]] == [(2, 100, 4)]
    assert [(row["id"], row["side"]) for row in rows["fills"]] == [("a", "sell"), ("b", "buy")]
    assert [(row["ask"], row["ask_qty"]) for row in rows["quotes"]] == [(100, 10), (100, 6)]
    assert [row["headline"] for row in rows["news"]] == ["News"]
    tables.write_csv()
    assert len((folder / release / "orders.csv").read_text().splitlines()) == 3


def test_kept_runs_are_read_by_the_code_that_wrote_them(folder, monkeypatch):
    kept = folder / "runs.jsonl"
    monkeypatch.setattr(
        bench, "own_code", lambda: json.loads(kept.read_text().split("\n")[0])["code"]
    )
    assert list(bench._kept(kept).values()) == [{"commands": 0, "trades": 1, "volume": 4}] * 2


def test_other_code_resumes_from_kept_runs_by_doing_them_again(folder, monkeypatch):
    kept = folder / "runs.jsonl"
    kept.write_text(old := kept.read_text().replace('"trades": 1', '"trades": 99'))
    monkeypatch.setattr(bench, "own_code", lambda: "a later release")
    rows = study(folder / "scenario.toml", seeds=2, workers=1, resume=kept)
    assert rows["trades"].to_pylist() == [1, 1]
    assert kept.read_text().startswith(old)
