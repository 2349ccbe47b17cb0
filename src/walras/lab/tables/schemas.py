"""The tables and their columns. Prices and quantities are floats here, as analysis wants them."""

import pyarrow as pa

_TEXT, _FLOAT, _WHOLE = pa.string(), pa.float64(), pa.int64()


def _of_events(**columns: pa.DataType) -> pa.Schema:
    return pa.schema({"t": _FLOAT, "market": _TEXT, "seq": _WHOLE, **columns})


SCHEMAS: dict[str, pa.Schema] = {
    "orders": _of_events(
        account=_TEXT,
        id=_TEXT,
        event=_TEXT,
        side=_TEXT,
        price=_FLOAT,
        qty=_FLOAT,
        reason=_TEXT,
        details=_TEXT,
        tif=_TEXT,
        expires=_FLOAT,
        display=_FLOAT,
        post_only=pa.bool_(),
        stop=_FLOAT,
        min_qty=_FLOAT,
        stp=_TEXT,
    ),
    "fills": _of_events(
        account=_TEXT,
        id=_TEXT,
        instrument=_TEXT,
        side=_TEXT,
        price=_FLOAT,
        qty=_FLOAT,
        fee=_FLOAT,
        maker=pa.bool_(),
    ),
    "trades": _of_events(instrument=_TEXT, price=_FLOAT, qty=_FLOAT, side=_TEXT),
    "quotes": _of_events(bid=_FLOAT, bid_qty=_FLOAT, ask=_FLOAT, ask_qty=_FLOAT),
    "batches": _of_events(
        number=_WHOLE, instrument=_TEXT, price=_FLOAT, volume=_FLOAT, failure=_TEXT
    ),
    "news": _of_events(instrument=_TEXT, change=_FLOAT, headline=_TEXT),
    "others": _of_events(type=_TEXT, account=_TEXT, json=_TEXT),
    "values": pa.schema({"t": _FLOAT, "instrument": _TEXT, "value": _FLOAT}),
    "accounts": pa.schema({"account": _TEXT, "cash": _FLOAT, "fees": _FLOAT, "profit": _FLOAT}),
    "positions": pa.schema(
        {"account": _TEXT, "instrument": _TEXT, "position": _FLOAT, "price": _FLOAT}
    ),
    "profits": pa.schema({"t": _FLOAT, "account": _TEXT, "cash": _FLOAT, "profit": _FLOAT}),
    "depth": pa.schema(
        {"t": _FLOAT, "market": _TEXT, "level": _WHOLE}
        | dict.fromkeys(("bid", "bid_qty", "ask", "ask_qty"), _FLOAT)
    ),
}
