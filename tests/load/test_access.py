"""Who may do what."""

import json
import socket

import pytest
from websockets.exceptions import ConnectionClosed

from tests.support.cli import walras
from tests.support.live import OPERATOR_TOKEN, PATIENCE, unique, wait_for
from tests.support.sockets import ask, open_socket, order, receive
from walras.gateway import Options


def test_a_gateway_listens_on_loopback_unless_it_has_a_join_code():
    assert Options(OPERATOR_TOKEN).host == "127.0.0.1"
    for host in ("0.0.0.0", "::", "", "192.0.2.1", "localhost.example"):
        for code in (None, "", " "):
            with pytest.raises(ValueError, match="join code"):
                Options(OPERATOR_TOKEN, host, join_code=code)
        assert Options(OPERATOR_TOKEN, host, join_code="SESAME").host == host


def test_joining_needs_the_code_in_any_letter_case(guarded):
    for code, status in [(None, 403), ("", 403), ("BARLEY", 403), (" sesame ", 200)]:
        wish = {"name": unique("guest"), "code": code}
        assert guarded.http("POST", "/v1/accounts", wish, None)[0] == status
    arguments = ["--url", guarded.url, "--market", guarded.market()]
    assert "needs the code" in walras("loadtest", *arguments, status=2).stderr


def test_an_account_cannot_see_or_touch_anothers_orders(guarded):
    market, ann, bob = guarded.market(), guarded.join(), guarded.join()
    with open_socket(guarded, bob) as spy:
        guarded.call("POST", "/v1/commands", order(market, "buy", 1, 9, id="hers"), ann)
        for command in ({"type": "cancel"}, {"type": "amend", "qty": 5}):
            (refusal,) = ask(spy, command | {"market": market, "id": "hers"})
            assert refusal["code"] == "unknown_order"
        both = [{"type": kind, "market": market} for kind in ("cancel_all", "list_orders")]
        assert ask(spy, both)[0]["orders"] == []
        grant = {"type": "grant", "market": market, "to": "bob", "cash": 1}
        assert ask(spy, grant)[0]["code"] == "forbidden"
    with open_socket(guarded) as stranger:
        assert ask(stranger, order(market, "sell", 1))[0]["code"] == "unauthorized"
        (replayed,) = ask(stranger, {"type": "subscribe", "market": market, "after": 0})
        assert (replayed["type"], ask(stranger, {"type": "ping"})[0]["type"]) == ("level", "pong")
    assert [each["qty"] for each in guarded.command("list_orders", market, ann)[0]["orders"]] == [
        "1"
    ]


def test_a_socket_cannot_be_two_accounts(guarded):
    ann, bob = guarded.join(), guarded.join()
    with open_socket(guarded, ann) as same, open_socket(guarded, ann) as other:
        assert ask(same, {"type": "login", "token": ann})[0]["type"] == "welcome"
        assert ask(other, {"type": "login", "token": bob})[0]["code"] == "forbidden"


@pytest.mark.parametrize("method", ["DELETE", "POST"])
def test_revoking_or_replacing_a_token_ends_its_connections(guarded, method):
    name = unique("leaver")
    token = guarded.join(name)
    with open_socket(guarded, token) as connection:
        guarded.call(method, f"/v1/accounts/{name}/token")
        assert receive(connection)[0]["code"] == "unauthorized"
        with pytest.raises(ConnectionClosed):
            receive(connection)
    assert guarded.http("GET", "/v1/account", token=token)[0] == 401


def test_only_a_connection_that_asked_has_its_orders_cancelled_when_it_ends(guarded):
    market = guarded.market()
    for price, wish in ((8, False), (9, True)):
        with open_socket(guarded, guarded.join()) as connection:
            ask(connection, {"type": "login", "cancel_on_disconnect": wish})
            assert ask(connection, order(market, "buy", 1, price))[0]["type"] == "accepted"
    wait_for(lambda: guarded.call("GET", f"/v1/markets/{market}/book")["bids"] == [["8", "1"]])


def test_no_token_is_logged_or_stored(guarded):
    name, market = unique("discreet"), guarded.market()
    token = guarded.join(name)
    with open_socket(guarded, subprotocols=["bearer", token]) as connection:
        ask(connection, {"type": "login", "token": token})
        ask(connection, order(market, "buy", 1, 9))
    assert guarded.http("GET", f"/v1/account?token={token}", token=token)[0] == 400
    with socket.create_connection(("127.0.0.1", guarded.port), PATIENCE) as raw:
        raw.sendall(f"GET /v1/account HTTP/1.1\r\nAuthorization: Bearer {token}\0\r\n\r\n".encode())
        assert b"400" in raw.recv(100)
    wait_for(lambda: list((guarded.data / "archive" / market).glob("*")))
    files = [guarded.log, *(path for path in guarded.data.rglob("*") if path.is_file())]
    written = b"".join(path.read_bytes() for path in files)
    assert name.encode() in written
    assert json.loads(guarded.log.read_text().splitlines()[-1])["service"]
    assert len({token, guarded.join()}) == 2 and len(token) == 48
    for secret in (token, OPERATOR_TOKEN, guarded.code):
        assert secret.encode() not in written
