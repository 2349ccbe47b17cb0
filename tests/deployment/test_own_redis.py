"""An exchange on a Redis server that the operator brings."""

import asyncio
import re
import time

import pytest
import redis

from tests.deployment.cluster import Cluster
from tests.deployment.servers import DEPLOY, redis_at
from tests.faults.proxy import Proxy
from tests.support.cli import walras
from tests.support.live import Stack, eventually, unique, wait_for
from tests.support.up import Up
from walras.bus import Bus
from walras.bus.embedded import embedded_binary
from walras.bus.inspection import Facts, inspect, shortfalls

LEASE_SECONDS = 5
ACL = (DEPLOY / "redis" / "walras.acl").read_text().replace("CHANGE-THIS-PASSWORD", "hush")


def admin(address):
    return redis.Redis.from_url(f"redis://{address}", protocol=2, decode_responses=True)


async def warnings(url):
    bus = await Bus.connect(url, 30)
    try:
        return [warning async for warning in inspect(bus.link)]
    finally:
        await bus.close()


def test_trading_goes_on_within_a_lease_of_a_failover_behind_one_address(tmp_path):
    with (
        redis_at(tmp_path / "a", repl_diskless_sync_delay=0) as old,
        redis_at(tmp_path / "b", "--replicaof", *old.split(":"), repl_diskless_sync_delay=0) as new,
        Proxy(f"redis://{old}") as name,
        Stack(tmp_path / "data", "book", "ledger", redis=f"redis://127.0.0.1:{name.port}") as stack,
    ):
        market, ann, bob = stack.market(), stack.join(), stack.join()
        stack.command("order", market, ann, id=1, side="sell", qty=10, price=100)
        wait_for(lambda: admin(old).info().get("slave0", {}).get("state") == "online")
        admin(old).execute_command("FAILOVER")
        wait_for(lambda: admin(new).info()["role"] == "master")
        buy = {"type": "order", "market": market, "id": 1, "side": "buy", "qty": 4}
        assert stack.http("POST", "/v1/commands", buy, bob)[0] in (503, 504)
        # The name moves late, when every service has settled on connections to the old server.
        wait_for(lambda: admin(old).info()["errorstat_READONLY"]["count"] > 60)

        name.redirect(f"redis://{new}")
        began = time.monotonic()
        wait_for(lambda: stack.http("POST", "/v1/commands", buy, bob)[0] == 200)
        assert time.monotonic() - began < LEASE_SECONDS
        assert stack.call("GET", "/v1/account", token=bob)["cash"] == "-400"
        assert stack.call("GET", f"/v1/markets/{market}/book")["asks"] == [["100", "6"]]
        assert "is a replica" in asyncio.run(warnings(f"redis://{old}"))[0]


def test_up_warns_once_of_each_setting_that_could_lose_an_answer(tmp_path):
    scenario = tmp_path / "quiet.toml"
    scenario.write_text('[[markets]]\nname = "ACME"\ndesign = "book"\n')
    wrong = {"appendonly": "no", "appendfsync": "everysec", "maxmemory-policy": "allkeys-lru"}
    with (
        redis_at(tmp_path / "redis", requirepass="hush", **wrong) as address,
        Up(tmp_path, scenario, "--redis", f"redis://:hush@{address}") as up,
    ):
        assert up.command("order", "ACME", up.join(), id=1, side="buy", qty=1, price=9)
    assert [up.output.count(f"has `{name} {value}`") for name, value in wrong.items()] == [1] * 3
    assert up.output.count(f"Redis at redis://{address} ") == 3
    assert "hush" not in up.output


async def test_a_sound_server_draws_no_warning_and_a_torn_write_only_where_it_harms(tmp_path):
    with redis_at(tmp_path / "redis") as address:
        assert await warnings(f"redis://{address}") == []
        admin(address).config_set("aof-load-truncated", "yes")
        if "valkey_version" not in (info := admin(address).info()):
            (warning,) = await warnings(f"redis://{address}")
            assert f"is Redis {info['redis_version']} and has `aof-load-truncated yes`" in warning
    with redis_at(tmp_path / "new", binary=embedded_binary(), aof_load_truncated="yes") as address:
        assert await warnings(f"redis://{address}") == []


@pytest.mark.parametrize("hidden", [["CONFIG"], ["CONFIG", "HELLO"], ["CONFIG", "INFO", "HELLO"]])
async def test_a_server_that_hides_its_settings_is_used_and_not_called_sound(tmp_path, hidden):
    flags = [word for name in hidden for word in ("--rename-command", name, "")]
    with redis_at(tmp_path / "redis", *flags, appendonly="no") as address:
        *known, unknown = await warnings(f"redis://{address}")
    assert ["has `appendonly no`" in each for each in known] == [True] * ("INFO" not in hidden)
    assert "does not show its settings" in unknown and "`appendfsync always`" in unknown


@pytest.mark.parametrize(
    ("version", "clustered", "words"),
    [
        ((9, 0, 1), True, ["torn write", "wrong slots"]),
        ((9, 0, 1), False, ["torn write"]),
        ((9, 1, 1), True, ["torn write"]),
        ((9, 1, 2), True, []),
    ],
)
def test_the_versions_of_valkey_with_known_faults_are_named(version, clustered, words):
    settings = {"appendonly": "yes", "appendfsync": "always", "aof-load-truncated": "yes"}
    settings |= {"no-appendfsync-on-rewrite": "no", "maxmemory-policy": "noeviction"}
    found = shortfalls(Facts("valkey", version, clustered, settings))
    for warning, word in zip(found, words, strict=True):
        assert word in warning and "Valkey {}.{}.{}".format(*version) in warning


async def test_the_manuals_acl_is_enough_for_every_service(tmp_path):
    (tmp_path / "users.acl").write_text(f"{ACL}user admin on >admin ~* +@all\n")
    with redis_at(tmp_path / "redis", aclfile=tmp_path / "users.acl") as address:
        url, server, log = (
            f"redis://walras:hush@{address}/1",
            admin(f"admin:admin@{address}"),
            tmp_path / "log",
        )
        with Stack(tmp_path / "data", redis=url, log=log, snapshot_bytes=1) as stack:
            book = stack.market()
            flow = stack.market("flow", interval=0.1, deadline=60, assets={"A": 10})
            terms = {"weights": {"A": 1}, "p_low": 9, "p_high": 11, "rate": 1, "total": 1000}
            stack.command("flow_order", flow, stack.join(), id=1, **terms)
            async with stack.client() as ann, stack.client() as bob:
                for _ in range(20):
                    await ann.sell(book, 1, 100)
                    await bob.buy(book, 1)
            stack.call(
                "DELETE", f"/v1/accounts/{stack.call('GET', '/v1/accounts')[-1]['account']}/token"
            )
            await eventually(lambda: stack.metric("walras_solve_seconds_count", market=flow) > 1)
            await eventually(lambda: not stack.metric("walras_behind", market=book))
        assert "identical" in walras("replay", tmp_path / "data", "--redis", url).stdout
        # The check of the server's settings, and the client's giving its name, may be refused.
        refused = {each["object"] for each in server.acl_log(1000)}
        assert refused <= {"info", "config|get", "client|setinfo"}
        assert "does not show its settings" in log.read_text()


def test_the_manuals_acl_names_the_commands_that_the_bus_sends():
    """Rare paths count too: each capital word that starts a call must be allowed, and no other."""
    sources = "".join(path.read_text() for path in (DEPLOY.parent / "src/walras/bus").glob("*.py"))
    sent = set(re.findall(r"""call\(\s*["']([A-Z]+)|["'](XREAD)["']""", sources))
    sent = {"".join(each).lower() for each in sent} - {"hello", "info", "config"}
    allowed = set(re.findall(r" \+([a-z]+)", ACL))
    assert allowed - {"select", "command", "cluster", "asking"} == sent


async def test_a_cluster_works_under_the_acl_and_each_node_is_checked(tmp_path):
    with Cluster(tmp_path) as cluster:
        rules = ACL.splitlines()[1].split()[1:]
        for node in cluster.nodes:
            node.execute_command("ACL SETUSER", *rules)
            node.config_set("aof-load-truncated", "no")
        bus = await Bus.connect(cluster.url.replace("//", "//walras:hush@"), 30)
        for _ in range(10):
            await bus.inbox(unique("M")).append(b"")
        await bus.close()
        cluster.nodes[2].config_set("appendfsync", "no")
        (warning,) = await warnings(cluster.url)
        port = cluster.nodes[2].get_connection_kwargs()["port"]
        assert f":{port} has `appendfsync no`" in warning
        bus = await Bus.connect(cluster.url, 30)
        cluster.kill(2)
        (warning,) = [warning async for warning in inspect(bus.link)]
        await bus.close()
        assert f":{port} could not be checked" in warning
