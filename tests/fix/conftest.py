import pytest

from tests.support.fix import Bare, FixStack, QuickFix
from walras.fix.dictionary import dictionary


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with FixStack(tmp_path_factory.mktemp("fix")) as stack:
        yield stack


@pytest.fixture(scope="session")
def published(tmp_path_factory):
    path = tmp_path_factory.mktemp("dictionary") / "WALRAS44.xml"
    path.write_text(dictionary())
    return path


@pytest.fixture(scope="module")
def engine(stack, published, tmp_path_factory):
    with QuickFix(stack, tmp_path_factory.mktemp("quickfix"), published) as engine:
        yield engine


@pytest.fixture
def ann(engine):
    """QuickFIX, logged on. A test must account for every message that it gets."""
    yield engine
    assert engine.rest() == []


@pytest.fixture
def bare(stack):
    """Makes bare clients, each with a new account."""
    clients = []

    def make(account=None):
        clients.append(Bare(stack, account))
        return clients[-1]

    yield make
    for each in clients:
        each.close()


@pytest.fixture
def rival(stack):
    """Sends an order of another account, over HTTP."""
    token, ids = stack.join(), iter(range(10**6))

    def order(market, side, qty, price=None, **more):
        terms = {"id": next(ids), "side": side, "qty": qty, "price": price} | more
        return stack.command("order", market, token, **terms)

    order.token = token
    return order
