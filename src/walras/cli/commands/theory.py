"""`walras theory`. A model's keys and defaults are the parameters of its `summarise`."""

import inspect
import json
from collections.abc import Callable, Collection, Mapping
from importlib import import_module
from typing import Annotated, Any

import typer

from walras.cli.app import JsonFlag, app, fail
from walras.cli.output import aligned
from walras.cli.pairs import pairs
from walras.protocol.words import unknown
from walras.theory import ParameterError
from walras.theory.summary import Cell, Summary

MODELS = ("workup", "specialist", "cds", "book")
MAX_ROWS = 60

READERS: dict[object, tuple[Callable[[str], Any], str]] = {
    float: (float, "a number"),
    int: (int, "a whole number"),
    str: (str, "a name"),
    bool: (lambda text: {"true": True, "false": False}[text.lower()], "true or false"),
    tuple[float, ...]: (
        lambda text: tuple(map(float, text.split(","))) if text else (),
        "numbers separated by commas",
    ),
}


@app.command()
def theory(
    name: Annotated[str, typer.Argument(help="workup, specialist, cds or book.")],
    settings: Annotated[
        list[str] | None,
        typer.Argument(metavar="KEY=VALUE", help="Run with none to see every key and its default."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Print a paper's equilibrium. Keys default to the paper's own example."""
    _require_known("model", name, MODELS)
    summarise = import_module(f"walras.theory.{name}.summary").summarise
    parameters = _read_settings(settings or [], inspect.signature(summarise).parameters)
    try:
        summary: Summary = summarise(**parameters)
    except ParameterError as error:
        fail(error)
    if as_json:
        print(json.dumps({**summary.flat(), "parameters": parameters}, allow_nan=False))
    else:
        _print_summary(name, parameters, summary)


def _require_known(kind: str, word: str, known: Collection[str]) -> None:
    if word not in known:
        fail(unknown(kind, word, known))


def _read_settings(settings: list[str], keys: Mapping[str, inspect.Parameter]) -> dict[str, Any]:
    given = {}
    for key, text in pairs("A setting", settings, f"{next(iter(keys))}=5"):
        _require_known("key", key, keys)
        read, expected = READERS[keys[key].annotation]
        try:
            given[key] = read(text)
        except (KeyError, ValueError):
            fail(f"{key} must be {expected}, not {text!r}.")
    return {key: given.get(key, parameter.default) for key, parameter in keys.items()}


def _print_summary(name: str, parameters: Mapping[str, Any], summary: Summary) -> None:
    print(name, *(f"{key}={_text(value)}" for key, value in parameters.items()), end="\n\n")
    print(aligned([[key, _text(value)] for key, value in summary.figures.items()], text=2))
    for table in summary.tables:
        rows = [list(map(_text, row)) for row in zip(*table.values(), strict=True)]
        left_out = len(rows) - MAX_ROWS
        if left_out > 0:
            rows[MAX_ROWS // 2 : -MAX_ROWS // 2] = [["..."] * len(table)]
        print()
        print(aligned([list(table), *rows], text=len(table)))
        if left_out > 0:
            print(f"({left_out} rows left out: --json gives them all)")


def _text(value: Cell | tuple[float, ...]) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_text, value))
    if isinstance(value, float):
        # Six decimals keep a price's ticks, which six significant digits would not.
        return f"{value:.6g}" if abs(value) < 1 else f"{round(value, 6):.15g}"
    return str(value).lower()
