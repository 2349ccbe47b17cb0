import tracemalloc
from decimal import Decimal

import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from walras.protocol import (
    Balance,
    Command,
    Granted,
    Grid,
    Malformed,
    Number,
    Posting,
    from_json,
    number,
    pack,
    to_json,
    unpack,
)

ORDER = {"type": "order", "market": "X", "id": "a", "side": "buy", "qty": 1}


def test_a_json_number_is_read_by_its_text():
    text = '{"type":"order","market":"X","id":1,"side":"buy","qty":0.30000000000000000001}'
    assert str(from_json(text, Command).qty) == "0.30000000000000000001"
    assert Grid(Number("0.1")).steps(unpack(msgpack.packb(ORDER | {"qty": 0.3}), Command).qty) == 3


@pytest.mark.parametrize(
    ("given", "text"), [("1e-9", "0.000000001"), ("1E+3", "1000"), ("-0.0", "0"), ("1.50", "1.5")]
)
def test_a_number_is_written_plainly(given, text):
    assert to_json(number(given)) == f'"{text}"'.encode()


@given(st.integers(-(10**25), 10**25), st.integers(0, 3), st.integers(-12, 2))
def test_any_text_of_a_number_is_passed_on_as_its_shortest(digits, zeros, exponent):
    value = Decimal(f"{digits}{'0' * zeros}e{exponent}")
    whole, _, part = f"{value:f}".partition(".")
    shortest = f"{whole}.{part.rstrip('0')}".removesuffix(".")
    for text in (str(value), f"{value:f}", shortest, *([] if digits else ["-0", "00"])):
        order = unpack(msgpack.packb(ORDER | {"qty": text}), Command)
        assert msgpack.unpackb(pack(order))["qty"] == str(order.qty) == shortest


@pytest.mark.parametrize(
    "bad", ["NaN", "sNaN", float("inf"), "1e999999999", "9" * 99, True, [], ""]
)
def test_what_is_no_sane_number_is_malformed(bad):
    with pytest.raises(Malformed, match="qty"):
        unpack(msgpack.packb(ORDER | {"qty": bad}), Command)


def test_numbers_mix_with_floats_and_never_round():
    assert 0.1 + Number("0.2") == Number("0.3")
    assert str(Number("1e20") + Number("1e-20")) == "100000000000000000000.00000000000000000001"


@given(st.integers(-(10**12), 10**12), st.sampled_from(["0.01", "0.125", "1e-9", "5"]))
def test_a_float_on_the_grid_stays_there_whichever_way_it_is_rounded(steps, step):
    grid = Grid(number(step))
    exact = Decimal(steps) * Decimal(step)
    assert grid.snap(float(exact), "down") == grid.snap(float(exact), "up") == exact
    between = (steps + 0.5) * float(step)
    assert (grid.snap(between, "down"), grid.snap(between, "up")) == (exact, exact + grid.step)


def test_profit_counts_private_values_and_leaves_grants_out():
    seller = Balance()
    costs = [number(9), number(6)]
    seller.apply(Granted("X", 1, 0, "ann", number(50), {"X": number(2)}, costs), "X")
    assert seller.profit({"X": number(7)}) == 0
    seller.post(Posting(number(8), {"X": number(-1)}))
    assert unpack(pack(seller), Balance).profit({"X": number(7)}) == 2


def test_numbers_that_never_recur_do_not_pile_up():
    def pass_on(first, last):
        for n in range(first, last):
            pack(unpack(pack(f"{n}.125"), Number))

    pass_on(0, 5_000)
    tracemalloc.start()
    try:
        pass_on(5_000, 20_000)
        assert tracemalloc.get_traced_memory()[0] < 2_500_000
    finally:
        tracemalloc.stop()


def test_a_numpy_scalar_stays_a_plain_number_beside_an_equal_exact_one():
    assert to_json([number(1), np.int64(1), np.float32(1), number(1)]) == b'["1",1,1.0,"1"]'
