"""The service on a cluster of real servers, with only what the manual's ACL allows."""

from tests.deployment.cluster import Cluster
from tests.deployment.test_own_redis import ACL
from tests.support.fix import SELL, Bare, FixStack


def test_sessions_are_saved_loaded_resent_and_reset(tmp_path):
    with Cluster(tmp_path) as cluster:
        for node in cluster.nodes:
            node.execute_command("ACL SETUSER", *ACL.splitlines()[1].split()[1:])
        url = cluster.url.replace("//", "//walras:hush@")
        with FixStack(tmp_path / "data", "book", redis=url) as stack:
            bob = Bare(stack, "{bob}")
            bob.log_on(reset=True)
            bob.order(stack.market(), SELL, 1, 100, id="a")
            assert bob.receive()["ExecType"] == "0"
            stack.restart("fix")
            bob.log_on()
            bob.send("2", BeginSeqNo=2, EndSeqNo=2)
            assert bob.receive().of("ClOrdID PossDupFlag") == "a Y"
            bob.close()
