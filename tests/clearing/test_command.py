import json
import os
import threading

import pytest
from pytest import approx

from tests.clearing.books import buy, sell
from tests.support.cli import walras
from walras.clearing import clear, generate


@pytest.fixture
def book(tmp_path):
    orders = [{"id": "b", **buy({"A": 1}, 100, 102, 8)}, {"id": "s", **sell({"A": 1}, 98, 102, 8)}]
    (tmp_path / "book.json").write_text(json.dumps({"assets": {"A": 100}, "orders": orders}))
    return tmp_path / "book.json"


def test_json_has_unrounded_prices_and_rates_by_name(book):
    report = json.loads(walras("clear", book, "--json", "--repeat", 3).stdout)
    rise = 4 / 6.01
    assert report["prices"] == approx({"A": 100 + rise}, rel=1e-14)
    assert report["rates"] == approx({"b": 8 - 4 * rise, "s": 4 + 2 * rise}, rel=1e-12)
    assert report["uncleared"] < 1e-12 < report["seconds"] < report["iterations"]


def test_a_book_can_come_through_a_pipe(book, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=[book.read_text()], daemon=True).start()
    assert json.loads(walras("clear", pipe, "--json").stdout)["rates"].keys() == {"b", "s"}


def test_text_has_a_table_of_assets_and_one_of_orders(book):
    lines = walras("clear", book, "--epsilon", 2).stdout.splitlines()
    assert [line.split() for line in lines[:6]] == [
        ["asset", "price", "volume", "slope"],
        ["A", "100.5", "6", "-8"],
        [],
        ["order", "rate"],
        ["b", "6"],
        ["s", "5"],
    ]


def test_generate_takes_the_papers_parameters():
    flags = "--assets", 4, "--orders", 50, "--seed", 2, "--set", "buy_share=0.7"
    report = json.loads(walras("clear", "--generate", "--json", *flags).stdout)
    expected = clear(generate(assets=4, orders=50, seed=2, buy_share=0.7))
    assert list(report["prices"].values()) == expected.prices.tolist()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Give either a book's file or --generate"),
        (["absent.json"], "absent.json"),
        (["--generate", "--set", "buy_shar=1"], "Did you mean `buy_share`"),
        (["--generate", "--backend", "gpu"], "choose from cpu, torch"),
    ],
)
def test_bad_input_gets_one_message(arguments, message):
    assert message in walras("clear", *arguments, status=2).stderr
