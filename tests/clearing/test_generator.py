import numpy as np
import pytest
from pytest import approx

from walras.clearing import BookError, generate
from walras.clearing.generator import EXTREMES


@pytest.fixture(scope="module")
def book():
    return generate()


def kinds(book):
    """Masks of the orders for one asset, for one index, and for a pair."""
    is_pair, first = np.diff(book.indptr) == 2, book.columns[book.indptr[:-1]]
    is_asset = first < len(book.assets)
    return is_asset & ~is_pair, ~is_asset & ~is_pair, is_pair


def test_the_base_case_has_the_papers_mix_of_orders(book):
    assert (len(book.assets), len(book.baskets), len(book)) == (500, 32, 100_000)
    assert [kind.mean() for kind in kinds(book)] == approx([0.5, 0.25, 0.25], abs=0.005)
    indexes = book.columns[book.indptr[:-1]][kinds(book)[1]] - 500
    shares = dict(zip(book.baskets, np.bincount(indexes) / len(indexes), strict=True))
    assert shares["MARKET_VW"] == approx(0.75, abs=0.01)
    assert shares["MARKET_EW"] == approx(0.05, abs=0.005)
    assert shares["SIZE3_VW"] == approx(0.075 / 5, abs=0.003)


def test_orders_for_assets_come_to_ten_million_dollars(book):
    assert 100 * book.rate[kinds(book)[0]].sum() == approx(1e7, rel=0.05)


def test_every_index_is_worth_100_dollars_and_each_family_covers_the_market(book):
    assert book.basket_weights @ book.base_prices == approx(100)
    for family in "MARKET", "SIZE", "INDUSTRY":
        rows = [name.startswith(family) and name.endswith("EW") for name in book.baskets]
        assert ((book.basket_weights[rows] > 0).sum(axis=0) == 1).all()


def test_buyers_bid_97_and_sellers_ask_103_with_spreads_of_a_basis_point(book):
    side = book.weights[book.indptr[:-1]] * ~kinds(book)[2]
    assert book.p_high[side > 0].mean() == approx(97, abs=0.2)
    assert book.p_high[side < 0].mean() == approx(-103, abs=0.2)
    assert book.p_high[side == 0].mean() == approx(-3, abs=0.2)
    assert (book.p_high - book.p_low).mean() == approx(0.01, rel=0.1)


def test_a_pair_buys_one_column_and_sells_another():
    book = generate(assets=2, orders=2000, asset_share=0, index_share=0)
    assert (book.weights.reshape(-1, 2) == [1, -1]).all()
    assert (book.columns[::2] != book.columns[1::2]).all()


def fingerprint(**parameters):
    book = generate(assets=60, orders=3000, **parameters)
    return b"".join(a.tobytes() for a in (book.columns, book.p_low, book.p_high, book.rate))


def test_the_seed_and_every_parameter_decide_the_book():
    assert fingerprint() == fingerprint() != fingerprint(seed=1)
    for name, (low, high) in EXTREMES.items():
        assert fingerprint(**{name: low}) != fingerprint(**{name: high}), name


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"asets": 5}, "no parameter 'asets'. Did you mean `assets`"),
        ({"assets": 0}, "assets: must be from 1"),
        ({"orders": 1.5}, "orders: expected a whole number"),
        ({"buy_share": 2}, "buy_share: must be from 0 to 1"),
        ({"seed": -1}, "seed: expected a whole number from 0"),
    ],
)
def test_a_bad_parameter_is_refused_by_name(parameters, message):
    with pytest.raises(BookError, match=message):
        generate(**parameters)
