"""Reading a credit-event auction, from JSON or from tables."""

from collections.abc import Sequence
from pathlib import Path

from msgspec import Struct

from walras.files.cds.auction import AuctionFile, Blame
from walras.files.cds.tables import read_tables
from walras.files.documents import is_json, read_json
from walras.files.errors import InputError
from walras.files.packed import File
from walras.protocol import Number, Side
from walras.protocol.designs.cds import Party

_TABLES = (".csv", ".tsv", ".xlsx", ".xlsm")
_OTHER_SHEETS = (".xls", ".xlsb", ".ods", ".numbers")


class _Quote(Struct, forbid_unknown_fields=True):
    dealer: Party
    bid: Number
    offer: Number


class _Request(Struct, forbid_unknown_fields=True):
    dealer: Party
    side: Side
    qty: Number


class _Order(_Request):
    price: Number


class _Contents(Struct):
    """All but the terms."""

    name: str = ""
    description: str = ""
    quotes: list[_Quote] | None = None
    requests: list[_Request] | None = None
    orders: list[_Order] | None = None


def read_auction(paths: Sequence[File]) -> AuctionFile:
    """One auction, from any mix of JSON files, tables and folders of tables."""
    given = [Path(path) for path in paths]
    auction = AuctionFile(given[0])
    files = [file for path in given for file in (_tables_in(path) if path.is_dir() else [path])]
    for index, file in enumerate(files):
        if file.resolve() in map(Path.resolve, files[:index]):
            raise InputError(file, "The file is given twice.")
        (_read_json if is_json(file) else read_tables)(file, auction)
    return auction


def _tables_in(folder: Path) -> list[Path]:
    # Excel keeps a `~$` file beside a workbook that is open.
    entries = [file for file in sorted(folder.iterdir()) if not file.name.startswith((".", "~$"))]
    files: dict[str, Path] = {}
    for file in entries:
        name = Path(file.name.lower().removesuffix(".gz"))
        if name.suffix in _OTHER_SHEETS and not file.with_suffix(".csv").exists():
            raise InputError(file, "This kind of workbook is not read. Save it as CSV or .xlsx.")
        if name.suffix in _TABLES and files.setdefault(name.stem, file) != file:
            cause = f"{files[name.stem].name} may hold the same rows. Name the files to read."
            raise InputError(file, cause)
    if not files:
        raise InputError(folder, "The folder has no .csv or .xlsx file.")
    if others := [file.name for file in entries if file not in files.values()]:
        InputError(folder, f"Not read unless named: {', '.join(others)}.").warn()
    return list(files.values())


def _read_json(path: Path, auction: AuctionFile) -> None:
    document = read_json(path)

    def at(*where: str | int) -> Blame:
        return lambda cause: document.error(cause, *where)

    for key, value in document.table(_Contents.__struct_fields__).items():
        if key not in _Contents.__struct_fields__:
            auction.add_term(key, value, at(key))
    contents = document.convert(_Contents)
    auction.title = contents.name or auction.title
    for index, quote in enumerate(contents.quotes or ()):
        auction.add_quote(quote.dealer, quote.bid, quote.offer, at("quotes", index))
    for index, request in enumerate(contents.requests or ()):
        auction.add_request(request.dealer, request.side, request.qty, at("requests", index))
    for index, order in enumerate(contents.orders or ()):
        auction.add_order(order.dealer, order.side, order.price, order.qty, at("orders", index))
