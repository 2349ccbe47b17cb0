"""`walras roster`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from walras.cli.app import DEFAULT_URL, JsonFlag, Url, app, fail
from walras.cli.output import print_table


@app.command()
def roster(
    file: Annotated[
        Path | None, typer.Argument(help="A class list to add, as CSV or a workbook.")
    ] = None,
    url: Url = DEFAULT_URL,
    token: Annotated[
        str | None, typer.Option(envvar="WALRAS_OPERATOR_TOKEN", help="The operator's token.")
    ] = None,
    check: Annotated[bool, typer.Option("--check", help="Only show how the file reads.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Load a class list, and print the personal codes."""
    import asyncio

    from walras.clients import ExchangeError
    from walras.files.roster import read_roster

    if check and file is None:
        fail("--check needs a file")
    members = [{"name": n, "student_id": i} for n, i in (read_roster(file) if file else ())]
    if not check:
        if not token:
            fail("Give --token the operator's token, which `walras up` printed")
        try:
            members = asyncio.run(_enrol(url, token, members))
        except ExchangeError as error:
            fail(error)
    if as_json:
        print(json.dumps(members))
    else:
        rows = [[each["name"], each["student_id"], each.get("code") or ""] for each in members]
        print_table(["Name", "Id", "Code"], rows, text=3)


async def _enrol(url: str, token: str, students: list[dict[str, str]]) -> Any:
    from walras.clients.network.api import Api

    async with Api(url, token) as api:
        method, body = ("POST", students) if students else ("GET", None)
        return (await api.call(method, "/v1/roster", body))["members"]
