"""Reading a script: markets, commands and the passing of time, one JSON object a line."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from walras.files.errors import InputError
from walras.protocol import Command, Settings, convert


class Step(NamedTuple):
    """`action` is a market to open, a command from `account`, or None if only time passes."""

    line: int
    t: float
    account: str
    action: Settings | Command | None


def read_script(path: Path) -> Iterator[Step]:
    now = 0.0
    for number, text in enumerate(path.read_text("utf-8-sig").splitlines(), 1):
        if not text.strip():
            continue
        try:
            fields = json.loads(text)
            t = fields.pop("t", now)
            if t < now:
                raise ValueError(f"`t` goes back from {now} to {t}")
            now = float(t)
            if fields["type"] == "time":
                yield Step(number, now, "", None)
            elif fields["type"] == "market":
                del fields["type"]
                yield Step(number, now, "", convert(fields, Settings))
            else:
                yield Step(number, now, fields.pop("account"), convert(fields, Command))
        except (ValueError, KeyError) as error:
            raise InputError(path, str(error), number) from None
