"""The operator's token and the join code of a data folder, which outlast a restart."""

import os
import secrets
from pathlib import Path
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from walras.protocol import Malformed, from_json, to_json
from walras.services.errors import SetupError

FILE = "access.json"
_CODE_LETTERS = "ABCDEFGHJKMNPQRSTUVWXYZ23456789"  # None that looks like another on a projector.


class Keys(NamedTuple):
    operator_token: str
    join_code: str | None


class _Stored(Struct, frozen=True):
    """A code that was `chosen` is asked for on loopback too, where it may guard a proxy."""

    operator_token: str | None = None
    join_code: str | None = None
    chosen: bool = False


def keys_of(folder: Path, token: str | None, code: str | None, *, is_open: bool) -> Keys:
    """Those that are given, or else the stored ones, or else new ones. Raises `SetupError`.

    A given token ends the stored one and is not written down. An empty code ends the stored one.
    `is_open` says that other machines can reach the exchange, so that it must have a code.
    """
    path = folder / FILE
    stored = keys = _read(path)
    keys = replace(keys, operator_token=None if token else keys.operator_token or _new_token())
    if code is not None:
        keys = replace(keys, join_code=code.strip() or None, chosen=bool(code.strip()))
    if is_open and not keys.join_code:
        keys = replace(keys, join_code="".join(secrets.choice(_CODE_LETTERS) for _ in range(6)))
    if keys != stored:
        _write(path, keys)
    asks = is_open or keys.chosen
    return Keys(token or keys.operator_token or "", keys.join_code if asks else None)


def _new_token() -> str:
    return secrets.token_hex(16)


def _read(path: Path) -> _Stored:
    try:
        return from_json(path.read_bytes(), _Stored)
    except FileNotFoundError:
        return _Stored()
    except (OSError, Malformed) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is damaged"
        advice = "Delete it to get a new token and join code."
        raise SetupError(f"Cannot read {path}: {cause}. {advice}") from None


def _write(path: Path, keys: _Stored) -> None:
    """Whole or not at all, and for its owner's eyes only."""
    draft = path.with_suffix(".draft")
    try:
        draft.unlink(missing_ok=True)
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(to_json(keys))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise SetupError(f"Cannot write {path}: {error.strerror}.") from None
