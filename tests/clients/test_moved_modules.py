"""The modules of `clients` still import by the paths that they had in the first release."""

from importlib import import_module

import pytest

import walras.clients

RELEASED = {
    "api": "ExchangeError Api",
    "blotter": "Blotter",
    "bot": "Timer Bot",
    "callbacks": "deliver overrides check_callbacks",
    "client": "MAX_UNREAD RETRY_SECONDS Client",
    "connection": "PING_SECONDS SILENCE_SECONDS Connection",
    "fundamental": "Fundamental",
    "live": "Gallery LiveSeat run_bot",
    "mirror": "Mirror",
    "parameters": "BadParameter parameters checked",
    "population": "stock stock_bots find_bot build_bots build_bot",
    "requests": "MAX_UNANSWERED FRAME_COMMANDS WINDOW Outstanding Requests",
    "scenarios": "read_checked_scenario",
    "seat": "LOGGED_REJECTIONS LOST_RACES Seat NoSeat",
    "terms": "on_grid order_command amend_command well_formed sole_asset flow_limits flow_order",
    "troupe": "POLL_SECONDS run",
}


@pytest.mark.parametrize("module", RELEASED)
def test_an_old_path_has_its_names(module):
    assert set(RELEASED[module].split()) <= set(vars(import_module(f"walras.clients.{module}")))


def test_an_old_path_gives_the_same_objects():
    from walras.clients.bot import Bot

    from walras.clients import client

    assert (Bot, client.Client) == (walras.clients.Bot, walras.clients.Client)
    assert client.__spec__.name == client.__name__
