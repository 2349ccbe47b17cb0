"""Words as people type them: in any letter case, under other names, or misspelt."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

from walras.protocol.messages import Side

SIDES: dict[str, Side] = {
    **dict.fromkeys(("buy", "bid", "b"), "buy"),
    **dict.fromkeys(("sell", "ask", "offer", "s", "a"), "sell"),
}

_NOT_A_LETTER = re.compile(r"[\W_]+")
# Besides C0 and C1, the marks that reverse the order of what follows them.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_MAX_LISTED = 20
_MAX_QUOTED = 40


def fold(word: str) -> str:
    """What `Post Only`, `post-only` and `postOnly` have in common with `post_only`."""
    return _NOT_A_LETTER.sub("", word).casefold()


def closest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known word that `word` is most likely a misspelling of."""
    spellings = {fold(each): each for each in known}
    close = get_close_matches(fold(word), spellings, n=1, cutoff=cutoff)
    return spellings[close[0]] if close else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that follows a complaint about `word`: what was meant, or else the choices."""
    choices = list(map(str, known))
    if close := closest(word, choices):
        return f"Did you mean `{close}`?"
    if not choices:
        return "There is none to choose from."
    more = ", …" if len(choices) > _MAX_LISTED else ""
    return f"The choices are: {', '.join(choices[:_MAX_LISTED])}{more}."


def unknown(kind: str, word: object, known: Iterable[str]) -> str:
    """The complaint that there is no such market, say, with a suggestion."""
    return f"There is no {kind} {quoted(word)}. {suggestion(str(word), known)}"


def printable(text: str, keep: str = "") -> str:
    """Text whose control characters are spelt as in JSON, so that JSON keeps its meaning."""
    return _CONTROL.sub(lambda c: c[0] if c[0] in keep else f"\\u{ord(c[0]):04x}", text)


def quoted(value: object) -> str:
    """A value from a file, short enough for a message."""
    text = str(value)
    return repr(text if len(text) <= _MAX_QUOTED else text[:_MAX_QUOTED] + "…")
