"""The options of the commands that read a recording."""

from pathlib import Path
from typing import Annotated

import typer

Symbol = Annotated[str | None, typer.Option(help="The instrument, if the file has several.")]
VenueBook = Annotated[
    Path | None, typer.Option(help="The venue's book, to seed the replay and mend it.")
]
Expect = Annotated[
    Path | None,
    typer.Option(help="The venue's book, only to judge the replay by: LOBSTER or Databento MBP."),
]
Start = Annotated[
    str | None, typer.Option(help="Begin here, such as 09:45, with the book as it then stood.")
]
End = Annotated[str | None, typer.Option(help="Stop before this.")]
