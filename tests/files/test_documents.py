from decimal import Decimal

import pytest

from walras.files import read_json, read_toml
from walras.protocol import Number, Order


def orders(path):
    return read_json(path).convert(list[Order])


def test_numbers_are_read_by_their_decimal_text(save):
    exact = {"x": Decimal("0.10000000000000000001")}
    assert read_json(save('{"x": 0.10000000000000000001}')).data == exact
    assert read_toml(save("x = 0.10000000000000000001")).data == exact


def test_letter_case_and_stray_spaces_are_forgiven(save):
    text = '[{"Market": " X", "ID": "a", "Side": "Bid", "QTY": 0.3, "Post Only": "TRUE"}]'
    assert orders(save(text)) == [Order("X", "a", "buy", Number("0.3"), post_only=True)]


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ('"qty": 1, "prise": 2', "line 4: `[1].prise`: Unknown key. Did you mean `price`?"),
        ('"qty": 1, "tif": "iok"', "line 4: `[1].tif`: Unknown value 'iok'. Did you mean `ioc`?"),
        ('"qty": NaN', "line 4: `[1].qty`: Expected a finite number"),
        ('"qty": 1, "expires": -1', "line 4: `[1].expires`: Expected a number >= 0"),
        ('"qty": 1, "qty": 2', "line 4: The key `qty` appears twice"),
        ('"qty": 1, "QTY": 2', "line 4: `[1].qty`: The key appears twice"),
        ('"price": 1', "line 3: `[1]`: Missing the key `qty`"),
        ('"qty": 1,5', "line 4, column 10: Not valid JSON"),
        ("“qty”: 1", "Use straight quotation marks"),
        ('"qty": "\\ud800"', "half of a Unicode character"),
        ('"qty": 1e99999999999999999999', "out of range"),
        ('"qty": ' + "[" * 100_000, "nested too deeply"),
    ],
    ids=lambda text: text[:30],
)
def test_a_fault_is_named_with_its_line(complaint, last, message):
    start = '{"market": "X", "id": "a,]", "side": "buy",'
    assert message in complaint(orders, f'[\n{start} "qty": 1}},\n{start}\n{last}}}]')


def test_a_value_is_found_in_toml(save):
    text = '''note = """
[[a]]
"""
[[a]]  # x = 1
x = [
  [1, 2],
  {y = 3},
]
[[a]]
b.c = 1
[a.d]
"e f" = 2
'''
    locate = read_toml(save(text)).locate
    places = [("a", 0), ("a", 0, "x", 1, "y"), ("a", 1, "b", "c"), ("a", 1, "d", "e f")]
    assert [locate(where) for where in places] == [4, 7, 10, 12]
    assert locate(("a", 1, "absent")) == 9
