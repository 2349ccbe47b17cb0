"""Checks of the options that start services, so that a slip is one message and not a crash loop."""

import logging
import re
from importlib.util import find_spec

from walras.cli.app import fail
from walras.cli.pairs import pairs
from walras.protocol import Malformed, convert
from walras.protocol.frames import Limits


def check_options(redis: str | None, mqtt: str | None, backend: str, log_level: str) -> None:
    from walras.bus import BusUnusable, address
    from walras.services.mqtt import check_url

    try:
        if redis is not None:
            address.check_url(redis)
        if mqtt:
            check_url(mqtt)
    except BusUnusable as error:
        fail(error)
    except ValueError as error:
        fail(f"Bad address: {error}")
    if backend not in ("cpu", "torch"):
        fail(f"--backend is cpu or torch, not {backend!r}")
    if backend == "torch" and not find_spec("torch"):
        fail("--backend torch needs PyTorch: install the extra `gpu`")
    if log_level.upper() not in logging.getLevelNamesMapping():
        fail(f"--log-level is debug, info, warning or error, not {log_level!r}")


def check_device(backend: str, device: str) -> None:
    """Whether there is such a device is for the worker to say: PyTorch is slow to load."""
    if device not in ("auto", "cpu", "cuda"):
        fail(f"--device is auto, cpu or cuda, not {device!r}")
    if device == "cuda" and backend != "torch":
        fail("--device cuda needs --backend torch")


def read_origins(text: str) -> tuple[str, ...]:
    """As a browser writes them, since any other form would match nothing."""
    origins = tuple(filter(None, (each.strip().rstrip("/").lower() for each in text.split(","))))
    for origin in origins:
        if origin != "null" and not re.fullmatch(r"[a-z][a-z+.-]*://[^/?#*\s]+", origin):
            fail(f"--origins takes sites such as https://example.org, not {origin!r}")
    return origins


def read_limits(text: str) -> Limits:
    given = dict(pairs("--limits", list(filter(None, text.split(","))), "command_rate=200"))
    try:
        limits = convert(given, Limits, from_text=True)
    except Malformed as error:
        fail(f"--limits: {error}. There are: {', '.join(Limits.__struct_fields__)}")
    if not all(getattr(limits, name) > 0 for name in given):
        fail("--limits: every limit must be above zero")
    return limits
