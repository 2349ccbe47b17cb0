"""`walras up`."""

import socket

from walras.cli import options as flags
from walras.cli.app import PLUGINS, JoinCode, app, fail
from walras.cli.checks import check_device, check_options, read_limits, read_origins
from walras.cli.runs import ScenarioName
from walras.protocol import Scenario


@app.command()
def up(
    scenario: ScenarioName = "default",
    port: flags.Port = 8000,
    host: flags.Host = "127.0.0.1",
    data: flags.Data = flags.DEFAULT_DATA,
    redis: flags.Redis = None,
    mqtt: flags.Mqtt = None,
    fix: flags.Fix = None,
    no_bots: flags.NoBots = False,
    operator_token: flags.OperatorToken = None,
    code: JoinCode = None,
    origins: flags.Origins = "",
    limits: flags.LimitList = "",
    backend: flags.Backend = "cpu",
    device: flags.Device = "auto",
    log_level: flags.LogLevel = "warning",
) -> None:
    """Run a whole exchange: the bus, every service and the bots."""
    from walras.clients.population.scenarios import read_checked_scenario
    from walras.protocol.addresses import is_loopback, reachable, url_of
    from walras.services.errors import AlreadySaid
    from walras.services.keys import keys_of
    from walras.services.ports import free_port
    from walras.services.runtime import run_until_stopped, set_up_logging
    from walras.services.supervisor import Plan, claim_folder, supervise

    check_options(redis, mqtt, backend, log_level)
    check_device(backend, device)
    read_limits(limits)
    read_origins(origins)
    if operator_token is not None and len(operator_token) < 12:
        fail("--operator-token needs at least 12 characters")
    plan = read_checked_scenario(scenario)
    folder = claim_folder(data)
    token, code = keys_of(data, operator_token, code, is_open=not is_loopback(host))
    set_up_logging("up", log_level, json=False)
    port = port or free_port(host, 0)
    if fix == port:
        fail("--fix needs another port than --port")
    fix = None if fix is None else free_port(host, fix, "--fix")
    url = url_of(reachable(host), port)
    settings = {
        "host": host,
        "port": port,
        "url": url,
        "name": f"{socket.gethostname()}:{port}",
        "data": data.resolve(),
        "mqtt": mqtt or "",
        "fix": fix or "",
        "operator-token": token,
        "join-code": code or "",
        "origins": origins,
        "limits": limits,
        "backend": backend,
        "device": device,
        "log-level": log_level,
        "log-format": "text",
        "plugins": ",".join([*PLUGINS, *plan.plugins]),
    }
    env = {flags.variable(name): str(value) for name, value in settings.items()}

    def announce() -> None:
        _announce(plan, url, host, port, code, None if operator_token else token, fix)

    print(f"Starting, with the data in {data}. The first start compiles the solver.", flush=True)
    whole = Plan(plan, folder, host, port, redis, not no_bots, env, fix is not None)
    try:
        run_until_stopped(supervise(whole, announce))
    except AlreadySaid:
        raise SystemExit(2) from None


def _announce(
    scenario: Scenario,
    url: str,
    host: str,
    port: int,
    code: str | None,
    token: str | None,
    fix: int | None,
) -> None:
    from walras.gateway.network import address_on_network
    from walras.protocol.addresses import reachable, url_of

    markets = ", ".join(f"{market.name} ({market.design})" for market in scenario.markets)
    lines = [f"Walras is ready at {url}", f"  Markets         {markets}"]
    if code:
        shared = host if reachable(host) == host else address_on_network()
        lines += [f"  Join code       {code}"]
        lines += [f"  Link to share   {url_of(shared, port)}/#code={code}"]
    if fix:
        lines += [f"  FIX 4.4         port {fix}, TargetCompID WALRAS"]
    lines += [f"  Operator token  {token or '(as given)'}", f"  Console         {url}/operator"]
    print(*lines, "Press Ctrl-C to stop.", sep="\n", flush=True)
