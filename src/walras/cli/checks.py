"""Checks of the options that start services, so that a slip is one message and not a crash loop."""

import logging
from importlib.util import find_spec
from urllib.parse import urlsplit

from walras.cli.app import fail
from walras.cli.pairs import pairs
from walras.protocol import Malformed, convert
from walras.protocol.frames import Limits


def check_options(redis: str | None, mqtt: str | None, backend: str, log_level: str) -> None:
    from walras.services.mqtt import check_url

    try:
        if redis and (urlsplit(redis).scheme not in ("redis", "rediss", "unix")):
            fail("--redis looks like redis://HOST:6379, rediss://… or unix:///PATH")
        _ = redis and urlsplit(redis).port
        if mqtt:
            check_url(mqtt)
    except ValueError as error:
        fail(f"Bad address: {error}")
    if backend not in ("cpu", "torch"):
        fail(f"--backend is cpu or torch, not {backend!r}")
    if backend == "torch" and not find_spec("torch"):
        fail("--backend torch needs PyTorch: install the extra `gpu`")
    if log_level.upper() not in logging.getLevelNamesMapping():
        fail(f"--log-level is debug, info, warning or error, not {log_level!r}")


def read_limits(text: str) -> Limits:
    given = dict(pairs("--limits", list(filter(None, text.split(","))), "command_rate=200"))
    try:
        limits = convert(given, Limits, from_text=True)
    except Malformed as error:
        fail(f"--limits: {error}. There are: {', '.join(Limits.__struct_fields__)}")
    if not all(getattr(limits, name) > 0 for name in given):
        fail("--limits: every limit must be above zero")
    return limits
