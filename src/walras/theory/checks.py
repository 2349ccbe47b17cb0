"""Range checks shared by the models."""

# Within these magnitudes no formula overflows or divides by a rounded zero.
SMALLEST = 1e-12
LARGEST = 1e12


class ParameterError(ValueError):
    """The parameters lie outside the model. The message is a sentence that names them."""


def require(holds: bool, message: str) -> None:
    if not holds:
        raise ParameterError(message)


def require_between(low: float, high: float, /, **values: float) -> None:
    """Each named value lies in the closed interval, which NaN never does."""
    for name, value in values.items():
        if not low <= value <= high:
            raise ParameterError(f"{name} must be from {low:g} to {high:g}, not {value}.")


def require_finite(**values: float) -> None:
    require_between(-LARGEST, LARGEST, **values)


def require_not_negative(**values: float) -> None:
    for name, value in values.items():
        if not value >= 0:
            raise ParameterError(f"{name} must be 0 or more, not {value}.")
    require_between(0, LARGEST, **values)


def require_positive(**values: float) -> None:
    for name, value in values.items():
        if not value > 0:
            raise ParameterError(f"{name} must be above 0, not {value}.")
    require_between(SMALLEST, LARGEST, **values)


def require_count(least: int, most: int, /, **values: int) -> None:
    for name, value in values.items():
        require(
            least <= value <= most and value == int(value),
            f"{name} must be a whole number from {least} to {most}, not {value}.",
        )
