from walras.protocol import BotSpec, CrowdSpec
from walras.protocol.troupe import BotGroup, Stage, Troupe


def troupe_of(kind, name):
    group = BotGroup(name, BotSpec(kind, name), True, crowd=CrowdSpec(kind, "ACME", name))
    return Troupe(Stage(), [group])


def test_a_crowd_keeps_the_names_of_its_members():
    names = ["ann", "Herd-value-2", "herder"]
    assert troupe_of("abides", "herd").bots(names) == ["herd", "Herd-value-2"]


def test_a_recording_is_one_account_and_leaves_walras_feed_its_name():
    assert troupe_of("feed", "feed").bots(["feed-0a1b2c"]) == ["feed"]
