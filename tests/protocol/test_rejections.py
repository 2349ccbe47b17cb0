import ast
from pathlib import Path

import walras
from walras.gateway.openapi import describe_api
from walras.protocol.plugins import import_all


def codes_in_the_source():
    """The first argument of each `Reject`. Those that are variables hold one of these too."""
    calls = [
        node
        for path in Path(walras.__file__).parent.rglob("*.py")
        if "Reject(" in (source := path.read_text())
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "Reject"
    ]
    words = (node for call in calls for node in ast.walk(call.args[0]))
    return {node.value for node in words if isinstance(node, ast.Constant)}


def test_the_schema_lists_exactly_the_codes_that_markets_give():
    """A new code goes into `protocol/rejections.py`."""
    import_all("walras.gateway.routes")
    schemas = describe_api()["components"]["schemas"]
    listed = schemas["Rejected"]["properties"]["code"]["anyOf"][0]["enum"]
    assert set(listed) == codes_in_the_source()
    assert "`would_trade`: A post-only" in schemas["Rejected"]["description"]
    assert "outcome_unknown" in schemas["Error"]["properties"]["code"]["anyOf"][0]["enum"]
