"""`walras dictionary`."""

from walras.cli.app import app


@app.command()
def dictionary() -> None:
    """Print the exchange's FIX 4.4 dictionary, in QuickFIX's format."""
    from walras.fix.dictionary import dictionary

    print(dictionary(), end="")
