"""From a scenario's `[[crowds]]` to crowds: ours by name, a user's by file and class."""

import msgspec

from walras.clients.crowds.feed import Feed
from walras.clients.seat.parameters import BadParameter
from walras.kernel import Crowd
from walras.kernel.crowds.abides import Abides
from walras.protocol import CrowdSpec
from walras.protocol.codec import convert
from walras.protocol.plain import plain
from walras.protocol.plugins import find_class
from walras.protocol.words import unknown

_BUILT_IN: dict[str, type[Crowd]] = {"abides": Abides, "feed": Feed}


def find_crowd(kind: str) -> type[Crowd]:
    """The class that a name, `FILE.py:Class` or `module:Class` names, or `ValueError`."""
    return find_class(kind, Crowd, lambda: _BUILT_IN, "crowd")


def build_crowd(spec: CrowdSpec) -> Crowd:
    """Raises `ValueError`."""
    kind = find_crowd(spec.kind)
    for key in spec.params.keys() - set(kind.__struct_fields__):
        raise BadParameter(key, unknown("key", key, kind.__struct_fields__))
    try:
        crowd: Crowd = convert(plain(spec.params), kind)
    except (ValueError, msgspec.ValidationError) as error:
        raise ValueError(f"The crowd {spec.group!r}: {error}") from None
    return crowd
