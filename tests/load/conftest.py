from contextlib import contextmanager

import pytest

from tests.support.live import Gateway, Stack, unique, wait_for

LIMITS = (
    "frame_bytes=200000,list_length=1000,in_flight=500,command_rate=5000,backlog=5000,"
    "connections=20,connections_per_account=8,answer_seconds=60"
)


class Guarded(Stack):
    """An exchange with a join code and small limits, which logs all that it can to `log`."""

    code = "SESAME"

    def __init__(self, folder):
        settings = {"limits": LIMITS, "join_code": self.code, "log_level": "debug"}
        super().__init__(
            folder / "data", "book", "ledger", "recorder", log=folder / "log", **settings
        )

    def join(self, name=None):
        wish = {"name": name or unique("trader"), "code": self.code}
        return self.call("POST", "/v1/accounts", wish, None)["token"]

    @contextmanager
    def second_gateway(self, limits):
        other, port = Gateway(), self.free_port()
        other.url = f"http://127.0.0.1:{port}"
        self.start("gateway/2", port=port, limits=limits)
        try:
            wait_for(lambda: other.http("GET", "/v1/exchange")[0] == 200)
            yield other
        finally:
            self.kill("gateway/2")


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    with Guarded(tmp_path_factory.mktemp("guarded")) as stack:
        yield stack
