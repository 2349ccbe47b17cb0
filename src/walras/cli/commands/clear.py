"""`walras clear`."""

import dataclasses
import json
import statistics
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from walras.cli.app import JsonFlag, app, fail
from walras.cli.output import aligned
from walras.cli.pairs import pairs

if TYPE_CHECKING:
    from walras.clearing import Clearing
    from walras.files.flow import FlowSource

MAX_ROWS = 20


@app.command()
def clear(
    book: Annotated[
        Path | None, typer.Argument(help="JSON, CSV, .xlsx or a Flow Trading Service file.")
    ] = None,
    generate: Annotated[
        bool, typer.Option("--generate", help="Clear the Flow Trading paper's simulated book.")
    ] = False,
    assets: Annotated[int | None, typer.Option(help="Assets to generate (500).")] = None,
    orders: Annotated[int | None, typer.Option(help="Orders to generate (100000).")] = None,
    seed: Annotated[int | None, typer.Option(help="The generator's seed (0).")] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Any other parameter of the generator."),
    ] = None,
    epsilon: Annotated[
        float | None, typer.Option(help="The slope of the exchange's demand, for every asset.")
    ] = None,
    backend: Annotated[str, typer.Option(help="cpu or torch.")] = "cpu",
    device: Annotated[str, typer.Option(help="For torch: auto, cuda or cpu.")] = "auto",
    repeat: Annotated[int, typer.Option(min=1, help="Solve this often; give the median time.")] = 1,
    as_json: JsonFlag = False,
) -> None:
    """Clear one batch of flow orders, and print prices and rates."""
    from walras import clearing
    from walras.files.flow import FlowSource, read_flow_book

    parameters = _parameters(settings or [], assets=assets, orders=orders, seed=seed)
    if generate == (book is not None):
        fail("Give either a book's file or --generate.")
    if parameters and not generate:
        fail("--assets, --orders, --seed and --set go with --generate.")
    try:
        source = read_flow_book(book) if book else FlowSource(clearing.generate(**parameters))
        flow_book = source.book
        if epsilon is not None:
            flow_book = dataclasses.replace(flow_book, epsilon=0 * flow_book.epsilon + epsilon)
        clearing.warm_up(backend, device)
    except (clearing.BookError, clearing.ClearingError) as error:
        fail(error)
    try:
        seconds = []
        for _ in range(repeat):
            result = clearing.clear(flow_book, backend=backend, device=device)
            seconds.append(result.seconds)
    except clearing.ClearingError as error:
        fail(f"{book or 'The book'} could not be cleared: {error}.", status=1)
    report = _report(source, result, statistics.median(seconds))
    print(json.dumps(report) if as_json else _text(report))


def _parameters(settings: list[str], **flags: int | None) -> dict[str, Any]:
    parameters: dict[str, Any] = {key: value for key, value in flags.items() if value is not None}
    for key, text in pairs("--set", settings, "epsilon=0.1"):
        try:
            value = float(text)
        except ValueError:
            fail(f"Write each --set as key=number, not {key}={text}.")
        if key in parameters:
            fail(f"{key} is given twice.")
        parameters[key] = int(value) if value.is_integer() else value
    return parameters


def _report(source: "FlowSource", result: "Clearing", seconds: float) -> dict[str, Any]:
    columns = {"prices": result.prices, "volumes": result.volumes, "slopes": result.slopes}
    return {
        **{
            name: dict(zip(source.book.assets, column.tolist(), strict=True))
            for name, column in columns.items()
        },
        "rates": source.rates_by_id(result.rates.tolist()),
        "uncleared": result.uncleared,
        "iterations": result.iterations,
        "seconds": seconds,
    }


def _text(report: dict[str, Any]) -> str:
    prices, rates = report["prices"], report["rates"]
    by_asset = {"price": prices, "volume": report["volumes"], "slope": report["slopes"]}
    trading = sum(map(bool, rates.values()))
    summary = (
        f"{trading:,} of {len(rates):,} orders trade. Uncleared share {report['uncleared']:.1e}, "
        f"after {report['iterations']} iterations and {1000 * report['seconds']:.1f} ms."
    )
    return "\n\n".join([_table("asset", by_asset), _table("order", {"rate": rates}), summary])


def _table(noun: str, columns: dict[str, dict[str, float]]) -> str:
    names = list(next(iter(columns.values())))
    rows = [[noun, *columns]]
    rows += [[name, *(f"{c[name]:.7g}" for c in columns.values())] for name in names[:MAX_ROWS]]
    lines = [aligned(rows)]
    if len(names) > MAX_ROWS:
        lines.append(f"({len(names) - MAX_ROWS:,} more: --json gives them all)")
    return "\n".join(lines)
