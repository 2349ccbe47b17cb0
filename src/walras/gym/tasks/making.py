"""Quoting both sides, for profit."""

from typing import Annotated, Any

import numpy as np
from gymnasium.spaces import MultiDiscrete
from msgspec import Meta
from numpy.typing import NDArray

from walras.gym.sight import Flags, Sight
from walras.gym.tasks.task import Lots, Orders, Task, market_features

_SIDES = np.array([1, -1])


class MarketMaking(Task, frozen=True, kw_only=True):
    """Quote `size` lots a side, within `max_position`. The score is the profit.

    An action has a number for the bid and one for the offer: 0 for no quote, or else which of
    `offsets` it stands behind the best price, in ticks. No quote reaches the midpoint. A loss of
    `max_loss`, in money, ends the task.
    """

    slots: Annotated[int, Meta(ge=2, le=1000)] = 2
    size: Lots = 10
    max_position: Lots = 100
    offsets: Annotated[tuple[int, ...], Meta(min_length=1)] = (-1, 0, 2, 8)
    max_loss: Annotated[float, Meta(gt=0)] | None = None

    def action_space(self) -> MultiDiscrete:
        return MultiDiscrete([len(self.offsets) + 1] * 2)

    def observe(self, sight: Sight) -> NDArray[Any]:
        own = [
            sight.position / self.max_position,
            sight.working[:, 0] / self.size,
            -sight.working[:, 1] / self.size,
            self.score(sight) / self.max_loss if self.max_loss else 0 * sight.cash,
        ]
        return np.array(own + market_features(sight, 1, self.size)).T

    def act(self, sight: Sight, actions: NDArray[Any]) -> Orders:
        """In ranks, which are prices negated for offers, the two sides are alike."""
        room = self.max_position - _SIDES * sight.position[:, None]
        lots = np.where(actions > 0, room.clip(0, self.size), 0)
        ranks = np.array([sight.bid, -sight.ask]).T - np.array([0, *self.offsets])[actions]
        highest = np.ceil(_SIDES * sight.mid[:, None]) - 1
        return Orders(_SIDES * lots, _SIDES * np.minimum(ranks, highest))

    def terminated(self, sight: Sight) -> Flags:
        return self.score(sight) <= -(self.max_loss or np.inf)
