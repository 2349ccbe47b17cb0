"""Gymnasium and PettingZoo environments. Importing this registers the two tasks."""

try:
    import gymnasium
    import pettingzoo  # noqa: F401
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        f"walras.gym needs {error.name}. In Walras's folder, run: pip install '.[gym]'",
        name=error.name,
    ) from None

from walras.gym.parallel import ParallelMarket, parallel_env
from walras.gym.policy import as_bot, bot_class
from walras.gym.sight import Sight
from walras.gym.single import MarketEnv
from walras.gym.tasks.execution import Execution
from walras.gym.tasks.making import MarketMaking
from walras.gym.tasks.task import Orders, Task
from walras.gym.vector import MarketVectorEnv

__all__ = [
    "Execution",
    "MarketEnv",
    "MarketMaking",
    "MarketVectorEnv",
    "Orders",
    "ParallelMarket",
    "Sight",
    "Task",
    "as_bot",
    "bot_class",
    "parallel_env",
]

for _task in (Execution, MarketMaking):
    gymnasium.register(
        f"walras/{_task.__name__}-v0",
        entry_point="walras.gym:MarketEnv",
        vector_entry_point="walras.gym:MarketVectorEnv",
        kwargs={"task": _task.__name__},
    )
