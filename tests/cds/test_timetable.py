from tests.support.cds import MILLION, AuctionFloor, stage_two
from walras.matching import Engine
from walras.protocol import SYSTEM, Envelope, Time


def timetable(outcome):
    return [(each.t, each.number, each.stage, each.deadline) for each in outcome.of("cds_stage")]


def test_auctions_start_end_and_repeat_by_the_clock():
    floor = AuctionFloor(start=5, stage_one=10, stage_two=20, repeat=3)
    assert (floor.stage.stage, floor.stage.deadline) == ("waiting", 5)
    assert timetable(floor.wait(5)) == [(5, 1, "one", 15)]
    floor.quotes(ann=(39, 41))
    floor.request("fund", "sell", MILLION)
    assert timetable(floor.wait(45)) == [
        (15, 1, "two", 35),
        (35, 1, "settled", 38),
        (38, 2, "one", 48),
        (48, 2, "failed", 51),
    ]


def test_only_the_operator_starts_an_auction_or_ends_a_stage():
    floor = AuctionFloor(start=None)
    assert floor.send("ann", "cds_start").rejection == "forbidden"
    assert floor.end_stage().rejection == "wrong_stage"
    floor.send("operator", "cds_start")
    assert floor.send("ann", "cds_end_stage").rejection == "forbidden"


def test_a_restart_abandons_the_auction_and_may_change_the_terms():
    floor = stage_two("sell", MILLION, cap=1)
    assert floor.send("operator", "cds_start", cap=0.1).rejection == "bad_terms"
    outcome = floor.send("operator", "cds_start", rules="double", band=5, stage_one=7)
    assert {reason for _, _, reason in outcome.cancels} == {"auction_restarted"}
    assert timetable(outcome) == [(0, 2, "one", 7)]
    floor.restart()
    floor.end_stage()
    assert (floor.stage.terms.rules, floor.stage.terms.cap) == ("double", None)
    floor.send("operator", "cds_start")
    assert (floor.stage.terms.rules, floor.stage.terms.cap) == ("isda", 1)
    assert floor.cash == {}


def test_a_halt_stops_the_clock():
    floor = AuctionFloor(stage_one=10)
    floor.wait(4)
    assert timetable(floor.send("operator", "halt")) == [(4, 1, "one", None)]
    assert floor.wait(96) == []
    floor.restart()
    assert timetable(floor.send("operator", "resume")) == [(100, 1, "one", 106)]


def test_after_an_outage_the_next_auction_gets_its_full_time():
    engine = Engine(AuctionFloor(repeat=1).settings)
    engine.submit(0, Envelope(SYSTEM, Time("X")))
    [failed] = engine.submit(5000, Envelope(SYSTEM, Time("X")))
    assert (failed.stage, failed.deadline) == ("failed", 5001)
