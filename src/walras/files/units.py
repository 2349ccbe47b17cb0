"""Units, in a heading (`Size ($000s)`), a cell (`5m`) or a title (`Amounts in millions`)."""

import re
from collections.abc import Mapping

from walras.protocol import Number
from walras.protocol.words import quoted

Units = Mapping[str, Number]
"""The words that may scale a kind of number, and by how much."""


def _units(factors: Mapping[str, str]) -> dict[str, Number]:
    return {word: Number(factor) for factor, words in factors.items() for word in words.split()}


AMOUNT = _units(
    {
        "1": "units",
        "1e3": "k thousand thousands thous tsd",
        "1e6": "m mm mn mln mio mil million millions",
        "1e9": "b bn bln billion billions",
    }
)
MONEY = _units({"0.01": "cent cents ¢"})
"""A price in a currency."""
POINTS = _units({"1": "% percent pct point points pts cent cents 100", "0.01": "bp bps"})
"""A price in percent of par."""
SHARE = _units({"0.01": "% percent pct", "0.0001": "bp bps"})
"""A weight."""
NONE: Units = {}

CURRENCY = r"[$€£¥]|usd|eur|gbp|jpy|chf|cad|aud"
_PLAIN = re.compile(
    rf"{CURRENCY}|us|dollars?|euros?|in|of|x|×|per|par|face|value|notional|shares?|units?|batch"
    r"|sec|second|clean|max|min|limit|low|high|optional"
)
_WORD = re.compile(
    rf"{CURRENCY}(?=(?:k|mm?|mn|bn)\b)|\d+(?:[,.'’ ]?\d)*(?:['’]?s\b)?|[^\W\d_]+|[%¢×/]"
)
_STRAY = re.compile(r"[^\w\s$€£¥%¢×/()\[\],.'’]")
_ZEROS = re.compile(r"1?((?:000)+)")
_CELL = re.compile(rf"(?:(?:{CURRENCY})\s*(?=\d))?(.*\d\.?)\s*([^\d)\],.]*\.?)", re.I | re.S)
_STATED = re.compile(
    r"(?<![\d\s])\s*(?<![a-z])(thousands|millions|billions|(?<![,.'’])000['’]?s)\b"
    rf"|(?:\bin\s+|[(\[]|{CURRENCY})[\s'’]*"
    r"(thousand|million|billion|000|k|m|mm|mn|mio|bn|cents)s?(?=\s*(?:$|[)\],.;:]|of\b"
    rf"|{CURRENCY}))",
    re.I,
)


def factor(text: str, units: Units) -> Number | None:
    """What words such as `USD millions` multiply by, if anything. Raises `ValueError`."""
    words = [_spelt(word) for word in _WORD.findall(text.casefold())]
    factors = {units[word] for word in words if word in units}
    if len(factors) > 1:
        factors.discard(Number(1))  # `Millions of units`.
    understood = all(word in units or word == "/" or _PLAIN.fullmatch(word) for word in words)
    understood &= not _STRAY.search(text)
    divides = {"per", "/"} & {*words} and factors & {*AMOUNT.values()} - {Number(1)}
    if not understood or divides or len(factors) > 1:
        raise ValueError(f"The unit {quoted(text.strip())} is not one that this column can have.")
    return factors.pop() if factors else None


def scales(text: str) -> bool:
    """Whether the words after a heading change the size of whatever is under it."""
    words = (_spelt(word) for word in _WORD.findall(text.casefold()))
    return any((AMOUNT | MONEY).get(word, 1) != 1 and word != "b" for word in words)


def split(cell: str) -> tuple[str, str]:
    """A cell's figure and the words after it."""
    found = _CELL.fullmatch(cell)
    return (found[1], found[2]) if found else (cell, "")


def stated(text: str) -> str | None:
    """The unit that a title or a footnote gives. `8.5 million` is an amount, and gives none."""
    found = _STATED.search(text)
    if not found:
        return None
    word = _spelt((found[1] or found[2]).casefold())
    return f"{word}s" if f"{word}s" in AMOUNT else word


def _spelt(word: str) -> str:
    """`000s` and `1,000` are ways to write `thousand`."""
    if word[0].isdigit() and (zeros := _ZEROS.fullmatch(re.sub(r"\D", "", word))):
        return {3: "thousand", 6: "million", 9: "billion"}.get(len(zeros[1]), word)
    return word
