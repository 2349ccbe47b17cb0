"""From a scenario's `[[crowds]]` to crowds: ours by name, a user's by file and class."""

import msgspec

from walras.clients.crowds.feed import Feed
from walras.clients.seat.parameters import BadParameter
from walras.kernel import Crowd
from walras.kernel.crowds.abides import Abides
from walras.protocol import CrowdSpec
from walras.protocol.codec import convert
from walras.protocol.plain import plain
from walras.protocol.plugins import blame, load_module
from walras.protocol.words import unknown

_BUILT_IN: dict[str, type[Crowd]] = {"abides": Abides, "feed": Feed}


def find_crowd(kind: str) -> type[Crowd]:
    """The class that a name, `FILE.py:Class` or `module:Class` names, or `ValueError`."""
    source, _, name = kind.rpartition(":")
    if not source:
        if name not in _BUILT_IN:
            raise ValueError(f"{unknown('crowd', name, _BUILT_IN)} Your own is FILE.py:Class.")
        return _BUILT_IN[name]
    try:
        members = vars(load_module(source))
    except Exception as error:
        raise ValueError(f"Cannot load {source}{blame(error)}") from error
    crowds = {
        key: each
        for key, each in members.items()
        if isinstance(each, type) and issubclass(each, Crowd) and each is not Crowd
    }
    if name not in crowds:
        raise ValueError(f"{source}: {unknown('subclass of Crowd named', name, crowds)}")
    return crowds[name]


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
