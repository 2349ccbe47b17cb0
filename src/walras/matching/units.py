"""From the wire's decimals to a market's whole ticks and lots, refusing what does not fit."""

from walras.matching.market import Reject
from walras.protocol import Grid, Number, number
from walras.protocol.memo import Memo
from walras.protocol.numbers import largest_on


def steps_on(grid: Grid, what: str, *, signed: bool = False) -> dict[Number, int]:
    """A table from a price or a quantity to its steps. A bad one raises `Reject`."""
    step = "tick" if what == "price" else "lot"
    code = "bad_price" if what == "price" else "bad_qty"

    def to_steps(given: Number) -> int:
        try:
            value = number(given)
        except ValueError as error:
            raise Reject(code, f"{error}.") from None
        if value <= 0 and not signed:
            raise Reject(code, f"The {what} must be above zero, not {value}.")
        most = largest_on(grid.step)
        if abs(value) > most:
            raise Reject(code, f"The {what} {value} is beyond the limit of {most}.")
        steps = grid.steps(value)
        if steps is None:
            raise Reject(code, f"The {what} {value} is not a multiple of the {step}, {grid.step}.")
        return steps

    return Memo(to_steps)
