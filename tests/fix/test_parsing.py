"""The two parsers, under seeded random input, and the dictionary against the standard's."""

from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.fix import NAMES, STANDARD, framed, now, written
from walras.fix import vocabulary
from walras.fix.dictionary import INBOUND, dictionary
from walras.fix.message import Message
from walras.fix.wire import Cutter, TooLarge, frame, instant_of, timestamp

ROOT = ElementTree.parse(STANDARD).getroot()
FIELDS = {field.get("name"): field for field in ROOT.find("fields")}
COMPONENTS = {each.get("name"): each for each in ROOT.find("components")}
HEAD = {"SenderCompID": "ann", "TargetCompID": "WALRAS", "MsgSeqNum": 1, "SendingTime": now()}

text = st.text(st.characters(max_codepoint=255, exclude_characters="\x01"), max_size=12)
raw = st.lists(st.sampled_from(["\x01", "10=000", "8=FIX.4.4", "=", "é"])).map("".join)
plain_field = st.tuples(st.sampled_from(["11", "58", "5001", "-1"]), text).map(lambda pair: [pair])
raw_field = raw.map(lambda data: [("354", str(len(data))), ("355", data)])
contents = st.lists(plain_field | raw_field, max_size=5).map(lambda some: sum(some, [("35", "D")]))
sizes = st.lists(st.integers(1, 60), min_size=1, max_size=8)


def encoded(pairs):
    body = "".join(f"{tag}={value}\x01" for tag, value in pairs).encode("latin-1")
    data = b"8=FIX.4.4\x019=%d\x01%b" % (len(body), body)
    return data + b"10=%03d\x01" % (sum(data) % 256)


def found_in(data, sizes=(1 << 20,), limit=1 << 20):
    """The sound messages, from MsgType on, when the stream comes in pieces of these sizes."""
    cutter, found, turn = Cutter(limit), [], 0
    while data:
        size, turn = sizes[turn % len(sizes)], turn + 1
        found += [pairs[2:] for pairs in cutter.feed(data[:size]) if pairs]
        data = data[size:]
    return found


def read(content):
    (pairs,) = Cutter(1 << 20).feed(framed(content))
    return Message(pairs)


@given(st.lists(st.tuples(st.binary(max_size=20), contents), max_size=4), sizes)
def test_messages_are_found_however_they_are_cut_and_whatever_lies_between(stream, sizes):
    data = b"".join(junk + encoded(pairs) for junk, pairs in stream)
    assert found_in(data, sizes) == [pairs for _, pairs in stream]


@given(contents)
def test_writing_agrees_with_a_separate_encoder(pairs):
    assert frame("".join(f"{tag}={value}\x01" for tag, value in pairs)) == encoded(pairs)


@given(text, st.integers(0, 99), st.integers(1, 255), sizes)
def test_a_damaged_byte_loses_its_message_and_the_stream_recovers(value, at, change, sizes):
    data, later = bytearray(encoded([("35", "D"), ("58", value)])), [("35", "0"), ("112", "x" * 99)]
    at %= len(data)
    data[at] = (data[at] + change) % 256
    found = found_in(bytes(data) + encoded(later) * 3, sizes)
    assert found in ([later] * 2, [later] * 3)


@pytest.mark.parametrize("data", [b"8=FIX.4.4\x019=101\x01", b"8=FIX.4.4\x019=5\x01" + b"x" * 300])
def test_a_message_beyond_the_limit_is_not_held(data):
    with pytest.raises(TooLarge):
        found_in(data, [7], limit=100)


tags = st.sampled_from([*vocabulary.TAGS.values(), "0", "15", "999"])
values = st.sampled_from(["", "0", "1", "2", "Y", "-1", "1.5", "9" * 400, now(), "20250230"]) | text


@given(st.sampled_from([*INBOUND, "8", "*", ""]), st.lists(st.tuples(tags, values), max_size=12))
def test_any_fields_give_a_message_or_a_fault(kind, pairs):
    head = [(vocabulary.TAGS[name], str(value)) for name, value in HEAD.items()]
    message = Message([("8", "FIX.4.4"), ("9", "1"), ("35", kind), *head, *pairs])
    assert message.seq == 1
    if message.fault:
        assert message.fault.code in (0, 1, 2, 4, 5, 6, 11, 13, 14, 15, 16)
    elif kind in INBOUND:
        assert all(name in message.body for name, each in INBOUND[kind].items() if each.required)


@given(st.lists(st.sampled_from([{"LegSymbol": "A"}, {"LegSymbol": "B", "LegSide": "2"}])))
def test_a_group_keeps_its_entries_apart(legs):
    order = {"ClOrdID": 1, "NoLegs": legs, "Symbol": "X", "Side": 1, "TransactTime": now()}
    content = written({"MsgType": "AB"} | HEAD | order | {"OrdType": 2})
    assert read(content).body["NoLegs"] == legs
    assert read(content.replace(f"555={len(legs)}", f"555={len(legs) + 1}")).fault.code == 16


@given(st.integers(0, 4 * 10**12))
def test_times_survive_the_round_trip(milliseconds):
    assert instant_of(timestamp(milliseconds / 1000)) == pytest.approx(
        milliseconds / 1000, abs=1e-4
    )
    assert timestamp(951_782_400.25) == "20000229-00:00:00.250"


def everything_in(node):
    """All the fields that the standard allows in a message, with two entries in each group."""
    samples = {"UTCTIMESTAMP": now(), "LOCALMKTDATE": now()[:8], "BOOLEAN": "Y"}
    fields = {}
    for each in node:
        name = each.get("name")
        if each.tag == "component":
            fields |= everything_in(COMPONENTS[name])
        elif each.tag == "group":
            fields[name] = [everything_in(each)] * 2
        else:
            field = FIELDS[name]
            fields[name] = (
                field[-1].get("enum") if len(field) else samples.get(field.get("type"), 1)
            )
    return fields


@pytest.mark.parametrize("kind", INBOUND)
def test_whatever_the_standard_allows_is_read(kind):
    header = everything_in(ROOT.find("header"))
    header = {"MsgType": kind} | dict(list(header.items())[3:])
    body = everything_in(ROOT.find(f"messages/message[@msgtype='{kind}']"))
    fault = read(written(header | body)).fault
    assert fault is None, (fault.text, NAMES[fault.tag])


def test_the_dictionary_agrees_with_the_standard():
    def facts(field):
        return field.get("number"), field.get("type")

    for field in ElementTree.fromstring(dictionary()).find("fields"):
        if int(field.get("number")) < 5000:
            standard = FIELDS[field.get("name")]
            assert facts(field) == facts(standard)
            assert {v.get("enum") for v in field} in (set(), {v.get("enum") for v in standard})
    assert {field.get("number") for field in FIELDS.values()} == vocabulary.STANDARD_TAGS
    assert {each.get("msgtype") for each in ROOT.find("messages")} == vocabulary.STANDARD_TYPES
    data = {field.get("number") for field in FIELDS.values() if field.get("type") == "DATA"}
    assert data == vocabulary.DATA_LENGTHS.keys()
