"""Reading a script: markets, commands and the passing of time, one JSON object a line."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple, cast

from msgspec import Struct

from walras.files.documents import Document, read_json_lines
from walras.files.errors import InputError
from walras.files.packed import File
from walras.protocol import HOUSE_ACCOUNTS, OPERATOR, SYSTEM, Command, Instant, Settings
from walras.protocol.messages import FAMILIES, Account
from walras.protocol.words import fold, quoted, suggestion


class Step(NamedTuple):
    """`action` is a market to open, a command from `account`, or None if only time passes."""

    line: int
    t: float
    account: str
    action: Settings | Command | None


class _Stamp(Struct, forbid_unknown_fields=True):
    t: Instant


class _Sender(Struct):
    account: Account


def read_script(path: File) -> Iterator[Step]:
    """A script's steps, as they stream. Raises `InputError` at the first line that is bad."""
    step = None
    for document in read_json_lines(path):
        step = _step(document, step.t if step else 0.0)
        yield step
    if step is None:
        raise InputError(Path(path), "The file is empty.")


def _step(document: Document, now: float) -> Step:
    line = document.locate(()) or 0
    fields = document.table(["type", "t", "account"])
    t = document.part({"t": fields.pop("t", now)}).convert(_Stamp).t
    if t < now:
        raise document.error(f"Time goes back, from {now} to {t}.", "t")
    kind = _line_type(document, fields.pop("type", None))
    if kind == "time":
        document.part(fields | {"t": t}).convert(_Stamp)
        return Step(line, t, "", None)
    if kind == "market":
        return Step(line, t, "", document.part(fields).convert(Settings))
    sender = {"account": fields.pop("account")} if "account" in fields else {}
    command = document.part(fields | {"type": kind}).convert(cast(Any, FAMILIES[Command][kind]))
    if command.sender:
        sender.setdefault("account", command.sender)
    account = document.part(sender).convert(_Sender).account
    if account in HOUSE_ACCOUNTS - {OPERATOR, SYSTEM}:
        raise document.error(f"{quoted(account)} is one of the exchange's own.", "account")
    return Step(line, t, account, command)


def _line_type(document: Document, written: object) -> str:
    known = ["market", *FAMILIES[Command]]
    if written is None:
        raise document.error(f"Missing the key `type`. {suggestion('', known)}")
    for kind in known:
        if written == kind or fold(str(written)) == kind.replace("_", ""):
            return kind
    cause = f"Unknown value {quoted(written)}. {suggestion(str(written), known)}"
    raise document.error(cause, "type")
