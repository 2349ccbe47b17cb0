"""Ways to spoil the evidence of a sound run, each with the check that must notice."""

from tests.faults import checker


def _answered(market, record):
    """An order that was accepted, and the commit in which it was."""
    name = market.listing["settings"]["name"]
    for sent in record.sent:
        answer = sent.outcomes[0]
        if (sent.command["market"], sent.command["type"]) == (name, "order"):
            return sent, next(commit for commit in market.commits if answer[0] in commit.events)
    raise AssertionError("The trader sent no order")


def drop_an_answered_commit(market, record):
    market.commits.remove(_answered(market, record)[1])


def apply_an_order_again(market, record):
    accepted = _answered(market, record)[0].outcomes[0][0]
    market.commits[-1].events.append(accepted | {"seq": market.commits[-1].seq + 1})


def answer_a_resend_otherwise(market, record):
    _answered(market, record)[0].outcomes.append([])


def deny_an_order_that_arrived(market, record):
    _answered(market, record)[0].outcomes = ["unavailable"]


def blame_the_trader(market, record):
    record.sent[0].outcomes = ["unauthorized"]


def miss_an_own_event(market, record):
    record.heard.remove(_answered(market, record)[0].outcomes[0][0])


def hear_a_public_event_again(market, record):
    record.heard.append(next(event for event in record.heard if event["type"] == "level"))


def refuse_to_resume(market, record):
    seq = market.commits[-1].seq
    record.places[market.listing["settings"]["name"], "own"].append((seq, seq))


def mint_cash(market, record):
    market.ledger["forger"] = {"cash": "0.01"}


def book_a_fill_to_the_wrong_account(market, record):
    market.ledger["forger"] = market.ledger.pop(next(iter(market.ledger)))


def misremember_the_balance(market, record):
    record.balance["cash"] = "0.123456789"


def show_a_stale_level(market, record):
    market.book["bids"].append(["1", "1"])


def change_a_stored_event(market, record):
    _answered(market, record)[1].events[0]["t"] += 1


PLANTED = [
    (checker.lost, drop_an_answered_commit),
    (checker.twice, apply_an_order_again),
    (checker.twice, answer_a_resend_otherwise),
    (checker.false_refusal, deny_an_order_that_arrived),
    (checker.false_refusal, blame_the_trader),
    (checker.journal_gap, drop_an_answered_commit),
    (checker.client_gap, miss_an_own_event),
    (checker.client_gap, hear_a_public_event_again),
    (checker.client_gap, refuse_to_resume),
    (checker.ledger, mint_cash),
    (checker.ledger, book_a_fill_to_the_wrong_account),
    (checker.ledger, misremember_the_balance),
    (checker.book, show_a_stale_level),
    (checker.replay, change_a_stored_event),
]
