"""The promises, checked from the traders' notes and the raw journal. Each check yields breaches.

Only `replay` runs any of the exchange's code.
"""

from collections import Counter, defaultdict
from decimal import Decimal, Inexact, localcontext

import msgpack

from tests.faults.fix_trader import fix_reports
from walras.matching import Engine
from walras.protocol import Listing, Settings, convert, pack, unpack
from walras.protocol.journal import Inputs

_replayed = {}
"""Each market's engine and the commits that it has run. A journal that only grew goes on there."""


def findings(evidence):
    """The first breach that each check finds, by the check's name."""
    checks = (lost, twice, false_refusal, journal_gap, client_gap, ledger, book, replay)
    checks += (fix_reports,)
    return {check.__name__: found for check in checks if (found := next(check(evidence), None))}


def lost(evidence):
    """Every answer that a trader got, rejections included, is in the journal."""
    stored = {(e["market"], e["seq"]): e for m in evidence.markets.values() for e in m.events}
    for record in evidence.records:
        for sent in record.sent:
            for event in (event for answer in _answers(sent) for event in answer):
                if stored.get((event["market"], event["seq"])) != event:
                    yield f"{record.account} was answered {event}"


def twice(evidence):
    """No command has two effects in the journal, or two different answers."""
    effects = Counter(
        (name, event["account"], event["id"], effect)
        for name, market in evidence.markets.items()
        for event in market.events
        if (effect := _effect(event))
    )
    yield from (f"{count} times {what}" for what, count in effects.items() if count > 1)
    for record in evidence.records:
        for sent in record.sent:
            answers = _answers(sent)
            if sent.command["type"] != "list_orders" and any(a != answers[0] for a in answers):
                yield f"{sent} has two answers"


def false_refusal(evidence):
    """The only errors are the two honest ones, and what was `unavailable` reached no market."""
    arrived = {
        (envelope[0], envelope[2])
        for market in evidence.markets.values()
        for commit in market.commits
        for _, packed in msgpack.unpackb(commit.inputs)[0]
        for envelope in msgpack.unpackb(packed)
        if len(envelope) > 2
    }
    for record in evidence.records:
        for sent in record.sent:
            codes = {outcome for outcome in sent.outcomes if isinstance(outcome, str)}
            if codes - {"unavailable", "outcome_unknown"}:
                yield f"{sent} was refused"
            if sent.outcomes == ["unavailable"] and (record.account, sent.ref) in arrived:
                yield f"{sent} arrived all the same"


def journal_gap(evidence):
    """Commits and events count up from one."""
    for name, market in evidence.markets.items():
        numbers = [commit.number for commit in market.commits]
        for counted in (numbers, [event["seq"] for event in market.events]):
            for wanted, found in enumerate(counted, 1):
                if found != wanted:
                    yield f"{name} has {found} in the place of {wanted}"


def client_gap(evidence):
    """A trader heard its own events and the public ones, each once and in order.

    It may be told to start again further on only if a journal has been trimmed past its place.
    """
    streams = defaultdict(list)
    for name, market in evidence.markets.items():
        for event in market.events:
            streams[name, event.get("account")].append(event)
    for record in evidence.records:
        for stream, account in (("own", record.account), ("public", None)):
            places = {name: record.places[name, stream] for name in evidence.markets}
            restarts = [
                (name, was)
                for (name, _), each in record.places.items()
                for was, _ in each[1:]
                if name in places
            ]
            if restarts and all(was >= evidence.markets[name].trimmed for name, was in restarts):
                yield f"{record.account} could not resume from {restarts}"
            for name in evidence.markets:
                heard = [
                    e for e in record.heard if (e["market"], e.get("account")) == (name, account)
                ]
                last = max(e["seq"] for e in record.heard if e["market"] == name)
                due = streams[name, account]
                for was, now in places[name]:
                    due = [event for event in due if not was < event["seq"] <= now]
                due = [event for event in due if account or event["seq"] <= last]
                if heard != due:
                    odd = next(((a, b) for a, b in zip(heard, due, strict=False) if a != b), "")
                    yield f"{record.account} heard {len(heard)} of {len(due)} in {name} {odd}"


def ledger(evidence):
    """It sums to zero, and both it and each trader's own balance are what the fills add up to."""
    with localcontext(prec=200, traps=[Inexact]):
        breaches = list(_ledger_breaches(evidence))
    yield from breaches


def _ledger_breaches(evidence):
    final = defaultdict(Counter)
    for name, market in evidence.markets.items():
        stored = {account: _holdings(balance) for account, balance in market.ledger.items()}
        total = Counter()
        for holdings in stored.values():
            total.update(holdings)
        if any(total.values()):
            yield f"The ledger of {name} sums to {total}"
        events = market.events
        due = _post(defaultdict(Counter), events[: market.ledger_seq])
        for account in stored.keys() | due.keys():
            if stored.get(account, Counter()) != due[account]:
                yield f"{account} has {stored.get(account)} in {name}, and is due {due[account]}"
        for account, holdings in _post(due, events[market.ledger_seq :]).items():
            final[account].update(holdings)
    for record in evidence.records:
        if _holdings(record.balance) != final[record.account]:
            yield f"{record.account} believes {record.balance}, and is due {final[record.account]}"


def book(evidence):
    """The book that the gateway shows is what the `level` events add up to."""
    for name, market in evidence.markets.items():
        events = market.events[: market.book["seq"]]
        levels = {(e["side"], e["price"]): e["qty"] for e in events if e["type"] == "level"}
        shown = {("buy", price): qty for price, qty in market.book["bids"]}
        shown |= {("sell", price): qty for price, qty in market.book["asks"]}
        if shown != {level: qty for level, qty in levels.items() if Decimal(qty)}:
            yield f"{name} shows {shown}, and should show {levels}"


def replay(evidence):
    """A new engine, which has never crashed or been restored, gives the same events."""
    for name, market in evidence.markets.items():
        listing = convert(market.listing, Listing[Settings])
        engine, done = _replayed.pop(name, (None, []))
        if not done or market.commits[: len(done)] != done:
            engine, done = Engine(listing.settings, listing.opened), []
        for commit in market.commits[len(done) :]:
            if msgpack.unpackb(pack(engine.feed(unpack(commit.inputs, Inputs)))) != commit.events:
                yield f"{name} differs at commit {commit.number}"
                break
        else:
            _replayed[name] = engine, market.commits


def _answers(sent):
    return [outcome for outcome in sent.outcomes if isinstance(outcome, list)]


def _effect(event):
    """The kind of command that an event is the direct result of."""
    if event["type"] == "rejected":
        return event["id"] and event["command"].removeprefix("flow_")
    if event["type"] == "cancelled":
        return event["reason"] == "requested" and "cancel"
    return {"accepted": "order", "amended": "amend"}.get(event["type"])


def _holdings(balance):
    held = {"cash": balance.get("cash", 0), **balance.get("positions", {})}
    return Counter({name: Decimal(amount) for name, amount in held.items()})


def _post(accounts, events):
    for event in events:
        if event["type"] == "flow_fills":
            accounts[event["account"]].update(_holdings(event))
        elif event["type"] == "fill":
            bought = Decimal(event["qty"]) * (1 if event["side"] == "buy" else -1)
            fee = Decimal(event.get("fee", 0))
            cost = bought * Decimal(event["price"]) + fee
            holdings = accounts[event["account"]]
            holdings[event["market"]] += bought
            holdings["cash"] -= cost
            accounts["exchange"]["cash"] += fee
    return accounts
