"""A Redis Cluster of three nodes on loopback."""

import redis

from tests.support.live import Stack, server_binary, wait_for
from walras.services.children import Children, stop

SLOTS = [(0, 5460), (5461, 10922), (10923, 16383)]


class Cluster:
    def __init__(self, folder):
        self._folder = folder
        self._ports = [(Stack.free_port(), Stack.free_port()) for _ in SLOTS]
        self._processes = {}
        self.nodes = [
            redis.Redis("127.0.0.1", port, protocol=2, retry=None) for port, _ in self._ports
        ]
        self.url = f"redis://127.0.0.1:{self._ports[0][0]}"

    def __enter__(self):
        self._children = Children()
        try:
            for index, node in enumerate(self.nodes):
                self.start(index)
                node.execute_command("CLUSTER", "SET-CONFIG-EPOCH", index + 1)
                node.execute_command("CLUSTER", "ADDSLOTSRANGE", *SLOTS[index])
                for ports in self._ports[:index]:
                    node.execute_command("CLUSTER", "MEET", "127.0.0.1", *ports)
            wait_for(lambda: all(self._state(node) == "ok" for node in self.nodes), "the cluster")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *error):
        stop(self._processes.values(), patience=0)
        self._children.__exit__()

    def start(self, index):
        (port, gossip_port), folder = self._ports[index], self._folder / f"node-{index}"
        folder.mkdir(exist_ok=True)
        settings = {"bind": "127.0.0.1", "port": port, "dir": folder, "logfile": "server.log"}
        settings |= {"cluster-enabled": "yes", "cluster-port": gossip_port}
        settings |= {"appendonly": "yes", "appendfsync": "always", "save": ""}
        flags = [str(word) for name, value in settings.items() for word in (f"--{name}", value)]
        self._processes[index] = self._children.start([server_binary(), *flags])
        wait_for(lambda: self._state(self.nodes[index]), "a node")

    def kill(self, index):
        self._processes[index].kill()
        self._processes[index].wait()

    @staticmethod
    def _state(node):
        try:
            return node.execute_command("CLUSTER INFO")["cluster_state"]
        except redis.ConnectionError:
            return None
