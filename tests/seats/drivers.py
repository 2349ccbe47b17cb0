"""Each way to run a bot, behind one call. To hold a new driver to the contract, add it to DRIVERS.

`await driver.run(bots, script)` seats `Recording` bots in a fresh book. Once all have started,
the outsider `other` sends each list of the script, its commands together. When every bot says that
it is `done`, they are stopped. It gives what each account then holds, by the exchange's ledger.
"""

import asyncio
import contextlib
from functools import partial

from tests.support.live import eventually, unique
from walras.clients import Bot, Client, run_bot
from walras.clients.population.gallery import Gallery
from walras.clients.population.live import LiveSeat
from walras.lab import Simulation, SimulationError
from walras.protocol import to_builtins


class Recording(Bot):
    started = False
    done = False

    def on_start(self):
        self.diary = []
        self.begin()
        self.started = True

    def begin(self): ...


class Virtual:
    def __init__(self, request, **options):
        self.market, self._options = "X", options

    async def run(self, bots, script=()):
        simulation = Simulation([{"name": "X", "design": "book"}], **self._options)
        for name, bot in bots.items():
            bot.market = "X"
            simulation.add(name, bot)
        try:
            simulation.run(0)
            for commands in script:
                for command in commands:
                    simulation.schedule(simulation.now, command, command.sender or "other")
                simulation.run(simulation.now + 0.01)
            while not all(bot.done for bot in bots.values()):
                assert simulation.now < 10, "A bot never got done"
                simulation.run(simulation.now + 0.01)
            simulation.stop()
        except SimulationError as error:
            raise error.__cause__ from None
        balances = simulation.ledger.balances
        return {name: balances[name].positions["X"] if name in balances else 0 for name in bots}


class Live:
    """`shared` is how `walras up` and `walras bots` seat bots, and the other is `run_bot`."""

    def __init__(self, request, shared):
        self._exchange, self._shared = request.getfixturevalue("exchange"), shared
        self.market = self._exchange.market()

    async def run(self, bots, script=()):
        exchange = self._exchange
        async with contextlib.AsyncExitStack() as stack:
            enter = stack.enter_async_context
            watcher = await enter(Client(exchange.url)) if self._shared else None
            gallery = watcher and await enter(Gallery(watcher))
            clients, runs = {}, []
            for name, bot in bots.items():
                bot.market = self.market
                client = clients[name] = await enter(exchange.client(unique(name), through=watcher))
                run = LiveSeat(bot, client, gallery).run(0) if gallery else run_bot(bot, client)
                runs.append(asyncio.create_task(run))

            def all_are(state):
                ended = any(run.done() for run in runs)
                return ended or all(getattr(bot, state) for bot in bots.values())

            await eventually(partial(all_are, "started"))
            other = exchange.join()
            for commands in script:
                token = exchange.operator_token if commands[0].sender else other
                body = to_builtins(commands)
                await asyncio.to_thread(exchange.call, "POST", "/v1/commands", body, token)
            await eventually(partial(all_are, "done"))
            for run in runs:
                run.cancel()
            for outcome in await asyncio.gather(*runs, return_exceptions=True):
                if isinstance(outcome, Exception):
                    raise outcome
        statements = {
            n: exchange.call("GET", "/v1/account", token=c.token) for n, c in clients.items()
        }
        return {n: int(each["positions"].get(self.market, 0)) for n, each in statements.items()}


DRIVERS = {
    "virtual": Virtual,
    "compiled": partial(Virtual, engine="auto"),
    "live": partial(Live, shared=False),
    "live, on one socket": partial(Live, shared=True),
}
