import zipfile

import pytest

from tests.support.sheets import notes, workbook
from walras.files import HEADINGS, InputError, Layout, read_rows, read_toml
from walras.files.feeds import read_feed
from walras.files.units import AMOUNT, POINTS
from walras.protocol import Number

ORDERS = Layout(
    "orders",
    ["side", "price", "qty"],
    aliases=HEADINGS,
    units={"price": POINTS, "qty": AMOUNT},
    strict=True,
)
TABLE = "Side,Price,Size\nbuy,40.125,2000\nsell,0.3,5"
ROWS = [("buy", Number("40.125"), 2000), ("sell", Number("0.3"), 5)]


@pytest.fixture
def read(tmp_path):
    def read(change=lambda book: None, **sheets):
        path = workbook(tmp_path / "a.xlsx", change, **(sheets or {"Day": TABLE}))
        rows = read_rows(path, ORDERS)
        return [(row.side("side"), row.amount("price"), row.amount("qty")) for row in rows]

    return read


def cell(place, value, shown="General"):
    def change(book):
        book.worksheets[0][place] = value
        book.worksheets[0][place].number_format = shown

    return change


@pytest.mark.parametrize(
    "change",
    [
        lambda book: None,
        lambda book: book["Day"].move_range("A1:C3", rows=3, cols=2),
        lambda book: book.create_sheet("Empty"),
        cell("B3", 0.1 + 0.2),
        cell("B2", 0.40125, "0.00%"),
        cell("B2", 0.40125, "0.000%;[Red]-0.000%"),
        cell("B2", 40.125, '0.000"%"'),
        cell("B2", 40.125, "[$€-407] #,##0.0"),
        cell("B2", "40,1250"),
        cell("C2", 2000, '#,##0.0,"k"'),
        cell("C2", 2, '0"k"'),
        cell("C2", 2000, '_(* #,##0_);_(* \\(#,##0\\);_(* "-"_)'),
        cell("C1", "Size\n(units)"),
    ],
)
def test_a_cell_is_read_as_the_number_that_it_shows(read, change):
    with notes() as said:
        assert read(change) == ROWS
    assert said == []


def test_a_format_that_shows_thousands_is_not_scaled_again_by_its_heading(read):
    table = "Side,Price,Size (000s)\nbuy,1,0\nbuy,1,7"
    assert read(cell("C2", 25_000, "#,##0,"), Day=table) == [("buy", 1, 25_000), ("buy", 1, 7000)]


def test_a_cell_merged_downwards_counts_in_each_row(read):
    assert read(lambda book: book["Day"].merge_cells("A2:A3"))[1][0] == "buy"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (cell("B3", "#REF!"), "sheet 'Day', row 3, column 2: The cell holds the error #REF!"),
        (cell("C2", "=1+1"), "row 2, column 3: The formula has no stored value"),
        (cell("C2", "1.250"), "'1.250' is ambiguous"),
        (cell("A3", "hold"), r"a.xlsx, sheet 'Day', row 3, column 1 \(side\): Unknown value"),
        (lambda book: book["Day"].delete_rows(1, 3), "The workbook is empty"),
    ],
)
def test_a_cell_in_doubt_is_refused_with_its_sheet(read, change, message):
    with pytest.raises(InputError, match=message):
        read(change)


def test_every_sheet_is_read_or_named(read):
    def hide(book):
        book["Old"].sheet_state = "hidden"
        book["Two"].row_dimensions[3].hidden = True

    with notes() as said:
        rows = read(hide, About="By the desk", One=TABLE, Old=TABLE, Notes="1,2", Two=TABLE)
    assert rows == ROWS * 2
    assert sorted(text.partition("sheet ")[2] for text in said) == [
        "'About': Not read, since it has none of the tables.",
        "'Notes': Not read.",
        "'Old': Not read, since it is hidden.",
        "'Two', row 3: Hidden rows are read like any other: 1, from this one.",
    ]


def test_a_sheet_of_figures_under_a_misspelt_header_is_not_passed_over(read):
    with pytest.raises(InputError, match=r"sheet 'Two'.*no column `price`"):
        read(One=TABLE, Two=TABLE.replace("Price", "Prise"))


def test_a_feed_may_be_a_workbook_and_an_id_that_lost_digits_is_refused(tmp_path):
    [row] = read_feed(workbook(tmp_path / "feed", Day="34200.125,1,7,100,5850100,-1"))
    assert (row.time, row.order, row.side, row.price) == (34200.125, 7, "sell", Number("585.01"))
    with pytest.raises(InputError, match="lost digits"):
        list(read_feed(workbook(tmp_path / "feed", Day="1,1,1234567890123456789,100,5850100,-1")))


def test_a_workbook_that_is_damaged_or_out_of_place_is_named(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Day=TABLE)
    with pytest.raises(InputError, match="This is a workbook"):
        read_toml(path)
    with zipfile.ZipFile(path) as whole, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as cut:
        for name in whole.namelist():
            cut.writestr(name, whole.read(name)[: -30 if "sheet1" in name else None])
    (tmp_path / "c.xlsx").write_bytes(path.read_bytes()[:-200])
    for name, cause in [("b.xlsx", "damaged"), ("c.xlsx", "whole")]:
        with pytest.raises(InputError, match=cause):
            list(read_rows(tmp_path / name, ORDERS))
