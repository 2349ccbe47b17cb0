"""Two gateways, two hosts and two workers, on three nodes. Leaving `load` runs the checker."""

import asyncio

import pytest

from tests.deployment.cluster import Cluster
from tests.faults.evidence import checked_load
from tests.faults.load import FLOW, SEEDS
from tests.support.live import Stack, eventually

BOOKS = ["ACME", "BOLT", "CORE", "DYNE"]
SERVICES = ["book", "book/2", "batch", "clearing", "clearing/2", "ledger", "marketdata", "recorder"]


@pytest.fixture(scope="module", params=SEEDS, ids="seed{}".format)
def stack(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    with Cluster(folder) as cluster:
        stack = Stack(folder, *SERVICES, redis=cluster.url, snapshot_bytes=5000, lease_seconds=2)
        with stack:
            stack.cluster, stack.second_port = cluster, stack.free_port()
            for name in BOOKS:
                stack.market("book", name)
            stack.market("flow", "FLOW", **FLOW)
            stack.start("gateway/2", port=stack.second_port)
            yield stack


@pytest.fixture
def under_load(stack, request):
    urls = [stack.url, f"http://127.0.0.1:{stack.second_port}"]
    return checked_load(stack, [*BOOKS, "FLOW"], request.node.name, urls)


def shares(stack):
    status, reply = stack.http("GET", "/v1/services")
    replicas = reply["replicas"] if status == 200 else ()
    return [len(each["markets"]) for each in replicas if each["service"] == "book"]


async def test_nodes_hosts_and_workers_share_the_work(stack, under_load):
    async with under_load:
        await eventually(lambda: shares(stack) == [2, 2], "two markets each")
        assert all(node.keys("walras:*:journal") for node in stack.cluster.nodes)
        for worker in "12":
            await eventually(lambda w=worker: stack.metric("walras_solve_seconds_count", replica=w))
        for gateway in "12":
            await eventually(lambda g=gateway: stack.metric("walras_commands_total", replica=g))


async def test_a_node_is_killed_and_comes_back(stack, under_load):
    async with under_load as load:
        node = load.random.randrange(3)
        stack.cluster.kill(node)
        await asyncio.to_thread(stack.cluster.start, node)


async def test_one_replica_of_each_pair_is_killed(stack, under_load):
    async with under_load as load:
        stack.kill("book/2", "clearing/2", "gateway/2")
        await eventually(lambda: shares(stack) == [4], "one host to take all")
        await load.progress()
        await asyncio.to_thread(stack.start, "gateway/2", "book/2", port=stack.second_port)
        await eventually(lambda: shares(stack) == [2, 2], "two markets each")
