"""The line of a value in a document. Parsers forget it, so this looks again after an error."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from walras.protocol.words import fold

Where = tuple[str | int, ...]
"""The keys and list positions that lead to a value."""

Places = Iterator[tuple[Where, int]]
"""Each value's `Where` and line, in the order of the text."""

_STRING = r'"(?:[^"\\\n]|\\.)*"'
_JSON_TOKEN = re.compile(rf"(?P<key>{_STRING})\s*:|{_STRING}|[^\s\"{{}}\[\],]+|\S")
_KEY = rf"(?:[\w-]+|{_STRING}|'[^'\n]*')"
_DOTTED = rf"{_KEY}(?:[ \t]*\.[ \t]*{_KEY})*"
_TOML_TOKEN = re.compile(
    rf"""(?P<comment>\#.*) | (?P<key>{_DOTTED})[ \t]*= | \"\"\"(?s:.*?)\"\"\" | '''(?s:.*?)'''
    | {_STRING} | '[^'\n]*' | [^\s"'{{}}\[\],\#]+ | \S""",
    re.VERBOSE,
)


def line_of(where: Where, places: Iterable[tuple[Where, int]]) -> int | None:
    """The line of a value, or else of the nearest thing around it. Of two, the later."""
    wanted = _folded(where)
    depth, found = 0, None
    for place, line in places:
        if len(place) >= max(depth, 1) and _folded(place) == wanted[: len(place)]:
            depth, found = len(place), line
    return found


def json_places(text: str) -> Places:
    return _walk(_tokens(_JSON_TOKEN, text), dotted=False)


def toml_places(text: str) -> Places:
    return _walk(_tokens(_TOML_TOKEN, text), dotted=True)


def _tokens(pattern: re.Pattern[str], text: str) -> Iterator[tuple[re.Match[str], int]]:
    line, offset = 1, 0
    for token in pattern.finditer(text):
        line += text.count("\n", offset, token.start())
        offset = token.start()
        if token.lastgroup != "comment":
            yield token, line


def _walk(tokens: Iterator[tuple[re.Match[str], int]], *, dotted: bool) -> Places:
    """Serves both formats: TOML's values nest as JSON's do, and it adds `[headers]`."""
    table: Where = ()
    lengths: Counter[Where] = Counter()
    around: list[tuple[Where, bool]] = []  # The open brackets, and whether each is a list.
    key: Where | None = None
    for token, line in tokens:
        outer, in_list = around[-1] if around else (table, False)
        if token["key"]:
            key = outer + (_keys(token["key"]) if dotted else (token["key"][1:-1],))
            yield key, line
        elif token[0] in ("]", "}"):
            del around[-1:]
        elif token[0] == "[" and dotted and key is None and not around:
            table = _header(token.string[token.start() :].partition("\n")[0], lengths)
            yield table, line
            next((each for each, _ in tokens if each[0] == "]"), None)
        elif token[0] != ",":
            if in_list:
                key = (*outer, lengths[outer])
                lengths[outer] += 1
                yield key, line
            if token[0] in ("[", "{"):
                around.append((key or (), token[0] == "["))
            key = None


def _header(text: str, lengths: Counter[Where]) -> Where:
    """The table that `[a.b]` or `[[a.b]]` opens. A list on the way stands for its last item."""
    *parents, name = _keys(text.lstrip("[").partition("]")[0]) or ("",)
    where: Where = ()
    for parent in parents:
        where += (parent,)
        if lengths[where]:
            where += (lengths[where] - 1,)
    where += (name,)
    if not text.startswith("[["):
        return where
    lengths[where] += 1
    return (*where, lengths[where] - 1)


def _keys(dotted: str) -> tuple[str, ...]:
    return tuple(key.strip("\"'") for key in re.findall(_KEY, dotted))


def _folded(where: Where) -> Where:
    return tuple(fold(step) if isinstance(step, str) else step for step in where)
