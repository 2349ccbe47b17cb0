"""`walras up`: the bus and every service, each as a process that is restarted if it dies."""

import asyncio
import contextlib
import logging
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from walras.bus import Bus, BusError
from walras.bus.presence import last_seen
from walras.protocol import Scenario
from walras.protocol.addresses import reachable
from walras.protocol.attendance import Attendance
from walras.protocol.services import required_services
from walras.services.children import Children, Process, stop
from walras.services.disk import why_no_room
from walras.services.errors import AlreadySaid, SetupError
from walras.services.folder import DataFolder
from walras.services.ports import free_port
from walras.services.runtime import warn_of_shortfalls
from walras.services.staging import check_markets, stage, start_schedule

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.1
_STABLE_SECONDS = 10.0
_BOTS_SECONDS = 30.0  # The longest that the start waits for the bots.


@dataclass(frozen=True)
class Plan:
    """`env` holds the `WALRAS_*` variables for the services."""

    scenario: Scenario
    folder: DataFolder
    host: str
    port: int
    redis: str | None = None
    bots: bool = True
    env: dict[str, str] = field(default_factory=dict)
    fix: bool = False


class _Child:
    """A process that is started again when it ends: at once, then ever more slowly."""

    def __init__(self, name: str, start: Callable[[], Process]) -> None:
        self.name = name
        self.process = start()
        self.quick_deaths = 0
        self._start = start
        self._started = time.monotonic()
        self._restart_at: float | None = None

    def check(self, status: int, starting: bool) -> None:
        """Raises `SetupError` if a process that ended so would only end again."""
        if starting and status == 2:
            raise AlreadySaid(f"The {self.name} service cannot start.")

    def tend(self, starting: bool) -> None:
        now = time.monotonic()
        if self._restart_at is None and (status := self.process.poll()) is not None:
            self.check(status, starting)
            log.warning("%s ended with status %d, and is being restarted", self.name, status)
            # One that was killed from outside is not failing by itself.
            failing = status > 0 and now - self._started < _STABLE_SECONDS
            self.quick_deaths = self.quick_deaths + 1 if failing else 0
            self._restart_at = now + min(0.25 * (2**self.quick_deaths - 1), _STABLE_SECONDS)
        if self._restart_at is not None and now >= self._restart_at:
            self.process, self._started, self._restart_at = self._start(), now, None


class _Server(_Child):
    def __init__(self, children: Children, folder: DataFolder) -> None:
        super().__init__("bus", partial(children.start_server, folder))
        self._folder = folder

    def check(self, status: int, starting: bool) -> None:
        if number := why_no_room(self._folder.bus, self.process.pid, status):
            raise self._folder.unusable(number)


def claim_folder(data: Path) -> DataFolder:
    """Raises `SetupError`."""
    folder = DataFolder(data)
    if not folder.claim(patience=2):
        raise SetupError(f"The data folder {data} is in use. Choose another with --data.")
    return folder


async def supervise(plan: Plan, on_ready: Callable[[], None]) -> None:
    """Run until cancelled. Raises `SetupError`."""
    folder = plan.folder
    free_port(plan.host, plan.port)
    server: list[_Child] = []
    services: list[_Child] = []
    with Children() as children:
        try:
            if plan.redis is None:
                server.append(_Server(children, folder))
            url = plan.redis or children.server_url
            told = {"WALRAS_REDIS": url, "WALRAS_NO_REDIS_CHECK": "1"}
            start = partial(_start_service, children, plan.env | told)
            async with contextlib.AsyncExitStack() as closing:
                bus = await _connect(url, server, folder)
                closing.push_async_callback(bus.close)
                if plan.redis:
                    await warn_of_shortfalls(bus)
                await check_markets(bus, plan.scenario)
                services += [start(name) for name in required_services() if name != "gateway"]
                # Markets open only now: their clocks run, and the solver may have to compile.
                while not await _has_solver(bus, services):
                    await _tend(children, server + services, starting=True)
                await stage(bus, plan.scenario, bots=plan.bots, until=0)
                services += map(start, ["gateway", "fix"] if plan.fix else ["gateway"])
                while not await _is_healthy(plan):
                    await _tend(children, server + services, starting=True)
                # The schedule's time runs once the bots can hear it, as in virtual time.
                await bus.directory.set_attendance(Attendance(starting=True))
                services.append(start("bots"))
                deadline = time.monotonic() + _BOTS_SECONDS
                while await _are_bots_starting(bus) and time.monotonic() < deadline:
                    await _tend(children, server + services)
                await start_schedule(bus, plan.scenario)
            on_ready()
            while True:
                await _tend(children, server + services)
        except BusError as error:
            for child in server:  # Its end would be the better explanation.
                with contextlib.suppress(subprocess.TimeoutExpired):
                    child.check(child.process.wait(1), starting=True)
            raise SetupError(f"Redis did not take the scenario: {error}") from None
        finally:
            # The bots leave first, while the rest can still serve them. With the bus gone nobody
            # can, and whoever waited for the bots would complain of that.
            has_bus = all(child.process.poll() is None for child in server)
            for stage_of_stopping in (services[-1:] if has_bus else [], services, server):
                stop(child.process for child in stage_of_stopping)
            folder.publish("")


async def _connect(url: str, server: list[_Child], folder: DataFolder) -> Bus:
    """The embedded server gets all the time that it needs to load its files."""
    while True:
        try:
            return await Bus.connect(url, patience=1 if server else 5)
        except BusError as error:
            if not server:
                raise SetupError(str(error)) from None
            if (status := server[0].process.poll()) is not None:
                server[0].check(status, starting=True)
                raise SetupError(f"The bus did not start: see {folder.bus}/server.log.") from None


async def _has_solver(bus: Bus, services: list[_Child]) -> bool:
    pid = next(child.process.pid for child in services if child.name == "clearing")
    return any(member.ready and member.pid == pid for member in await last_seen(bus.link))


async def _are_bots_starting(bus: Bus) -> bool:
    attendance = await bus.directory.attendance()
    return attendance is None or attendance.starting


def _start_service(children: Children, env: dict[str, str], name: str) -> _Child:
    command = [sys.executable, "-m", "walras", "service", name]
    return _Child(name, partial(children.start, command, env))


async def _tend(children: Children, all: list[_Child], starting: bool = False) -> None:
    await asyncio.sleep(_POLL_SECONDS)
    children.keep_reaper()
    for child in all:
        child.tend(starting)
        if starting and child.quick_deaths >= 3:
            raise SetupError(f"The {child.name} service cannot start: see its message above.")


async def _is_healthy(plan: Plan) -> bool:
    try:
        async with asyncio.timeout(5):
            reader, writer = await asyncio.open_connection(reachable(plan.host), plan.port)
            writer.write(b"GET /healthz HTTP/1.0\r\n\r\n")
            status = await reader.readline()
            writer.close()
    except OSError:
        return False
    return b" 200 " in status
