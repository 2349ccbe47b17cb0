"""A scenario that was written in Python, as the document that its TOML file would be."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from msgspec import Struct
from msgspec.structs import asdict

from walras.files.documents import Document
from walras.protocol import Command, Settings, to_builtins
from walras.protocol.plain import plain


def as_document(scenario: Mapping[str, Any]) -> Document:
    """It may hold NumPy's numbers, tuples, the protocol's structures, and classes as kinds.

    Files that it names are looked for in the current folder.
    """
    data = plain(scenario)
    for key, entries in data.items():
        if isinstance(entries, list | tuple):
            data[key] = [_entry(each) for each in entries]
        elif isinstance(entries, dict):
            data[key] = {name: _entry(each) for name, each in entries.items()}
    return Document(Path("scenario"), data, lambda where: None)


def _entry(entry: Any) -> Any:
    if isinstance(entry, Struct):
        entry = to_builtins(entry) if isinstance(entry, Settings | Command) else asdict(entry)
    if not isinstance(entry, dict):
        return str(entry) if isinstance(entry, Path) else entry
    if "at" in entry and isinstance(command := _entry(entry.get("command")), dict):
        return {key: value for key, value in entry.items() if key != "command"} | command
    if isinstance(kind := entry.get("kind"), type):
        return entry | {"kind": f"{kind.__module__}:{kind.__qualname__}"}
    return entry
