"""What the `bots` service says of the bots that should be running."""

from typing import Annotated

from msgspec import Meta, Struct

from walras.protocol.messages import Text

ATTENDANCE_SECONDS = 15
"""How long a report holds. With none newer, the service is taken to be gone."""


class Attendance(Struct, frozen=True, forbid_unknown_fields=True):
    """`problems` says, by group, why bots are absent. While `starting`, some are yet to come."""

    problems: Annotated[dict[Text, Text], Meta(max_length=10_000)] = {}
    starting: bool = False
