"""An auction's terms, from their own table or from the lines above any other."""

import re
from dataclasses import replace

from walras.files import units
from walras.files.cds.auction import TERM_SPELLINGS, AuctionFile, term_named
from walras.files.cds.published import is_result
from walras.files.rows import Layout, Row, Table
from walras.files.vocabulary import HEADINGS
from walras.protocol import Number
from walras.protocol.words import closest, fold, quoted

TERMS = Layout(
    "terms",
    required=("term", "value"),
    aliases=HEADINGS,
    headless=True,
    units={"value": units.AMOUNT},
    strict=True,
)

_FACE_AMOUNTS = ("quotation_amount", "lot")
_ALSO_TITLES = ("stage_one", "stage_two", "positions")
_REMARK = re.compile(r"(.*?)\s*([(\[].*[)\]])?:?", re.S)
_NAMES = "|".join(re.sub(r"[\W_]", ".?", name) for name in sorted(TERM_SPELLINGS, key=len)[::-1])
_UNITS = "|".join(sorted({*units.AMOUNT, *units.POINTS} - {"100"}, key=len)[::-1])
_IN_PROSE = re.compile(
    rf"\b((?:{_NAMES})(?: ?\([^)]*\))?)(?:[\s:=]|\bis\b|\bof\b)+"
    rf"(isda|double|(?:(?:{units.CURRENCY}) ?)?\.?\d(?:[\d.,'’]*\d)?(?: \d{{3}}\b)*"
    rf"(?: ?(?:{_UNITS})(?![a-z]))?)(?!\w|\s*/\s*\d|\s\d/)",
    re.I,
)
_LABELLED = re.compile(r"([^:=]+)[:=]\s*(.+)", re.S)


def read_term(row: Row, auction: AuctionFile) -> None:
    name, remark = _split(row.text("term"))
    term = term_named(name)
    if fold(name) in ("name", "auction"):
        auction.title = row.get("value")
    elif term in ("rules", None):
        auction.add_term(name, row.text("value") if term else None, row.error)
    elif term == "dealers":
        dealers = re.split(r"\s*[,;]\s*", row.text("value"))
        auction.add_term(name, [auction.dealer(dealer) for dealer in dealers], row.error)
    else:
        auction.add_term(name, _value(row, term, remark) if row.get("value") else None, row.error)


def read_title(table: Table, auction: AuctionFile) -> None:
    """A line such as `Cap,1%` or `Rules: double` passes for a title, and must not be lost."""
    terms = replace(table, header=TERMS.columns, positions={"term": 0, "value": 1}, scales={})
    for line, cells in table.above:
        filled = [cell for cell in cells if cell]
        text = " ".join(filled)
        found = [[each[1], each[2]] for each in _IN_PROSE.finditer(text)]
        if not found and not units.stated(text) and not is_result(filled):
            labelled = _LABELLED.fullmatch(text)
            pair = [*labelled.groups()] if labelled else [filled[0], ", ".join(filled[1:])]
            name = _split(pair[0])[0]
            is_figure = any(character.isdigit() for character in pair[1])
            is_misspelt = is_figure and closest(name, TERM_SPELLINGS, cutoff=0.75)
            is_term = term_named(name) not in (None, *_ALSO_TITLES) or fold(name) == "name"
            if pair[1] and (is_term or (is_misspelt and not term_named(name))):
                found = [pair]
            elif re.search(rf"\b({_NAMES})\b\W*\d", text, re.I):
                raise table.error(f"Write the term in {quoted(text)} as `Term,Value`.", line)
        for pair in found:
            read_term(Row(terms, line, pair), auction)


def _split(name: str) -> tuple[str, str]:
    """`Cap (%)` is `Cap` and `(%)`."""
    found = _REMARK.fullmatch(name)
    return (found[1], found[2] or "") if found else (name, "")


def _value(row: Row, term: str, remark: str) -> Number:
    """The unit is the cell's, or else the term's, or else the heading's."""
    is_face = term in _FACE_AMOUNTS
    figure, unit = units.split(row.text("value").rstrip("*"))
    possible = units.AMOUNT if is_face else units.POINTS
    try:
        value = row.table.numerals.number(figure)
        scale = units.factor(unit, possible) or units.factor(remark, possible)
    except ValueError as error:
        raise row.error(str(error), "value") from None
    return value * (scale or (row.table.scales.get("value") if is_face else None) or 1)
