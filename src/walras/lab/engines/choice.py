"""Which engine can run what. It loads no kernel."""

from msgspec.structs import fields

from walras.lab.engines.venue import Lacks
from walras.protocol import Settings
from walras.protocol.designs.book import BookSettings
from walras.protocol.words import unknown

ENGINES = ("auto", "python", "compiled")

_KERNEL_SETTINGS = {
    *Settings.__struct_fields__,
    *("maker_fee", "taker_fee", "max_open_orders", "negative_prices"),
}
_DEFAULTS = {each.name: each.default for each in fields(BookSettings)}


def why_python(engine: str, markets: list[Settings]) -> str:
    """Why the Python engine must run, if it must. Raises `ValueError` if `engine` cannot."""
    if engine not in ENGINES:
        raise ValueError(unknown("engine", engine, ENGINES))
    if engine == "python":
        return "it was asked for"
    try:
        for settings in markets:
            check_market(settings)
    except Lacks as lack:
        if engine == "compiled":
            advice = "Choose the engine `auto` or `python`."
            raise ValueError(f"The compiled engine cannot run this: {lack}. {advice}") from None
        return str(lack)
    return ""


def check_market(settings: Settings) -> BookSettings:
    """Raises `Lacks` unless the kernel can run the market."""
    if type(settings) is not BookSettings:
        raise Lacks(f"{settings.name} is a {settings.design} market, and the kernel has only books")
    for name, default in _DEFAULTS.items():
        if name not in _KERNEL_SETTINGS and getattr(settings, name) != default:
            raise Lacks(f"{settings.name} sets `{name}`, which the kernel lacks")
    return settings
