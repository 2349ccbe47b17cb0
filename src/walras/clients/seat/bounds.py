"""Types for a bot's parameters, which refuse a number outside its range."""

from typing import Annotated

from msgspec import Meta

from walras.clients.seat.bot import SHORTEST_GAP

Positive = Annotated[float, Meta(gt=0)]
Rate = Annotated[float, Meta(gt=0, le=round(1 / SHORTEST_GAP))]
NonNegative = Annotated[float, Meta(ge=0)]
Share = Annotated[float, Meta(ge=0, le=1)]
