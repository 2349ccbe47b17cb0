"""Which bots an exchange has after a start: the scenario's, with the operator's changes kept."""

from msgspec.structs import replace

from walras.protocol.troupe import BotGroup

Groups = dict[str, BotGroup]


def recast(current: Groups, staged: Groups, wanted: Groups) -> Groups:
    """`wanted` is the scenario's now, and `staged` the scenario's at the last start.

    So whatever sets `current` apart from `staged` is the operator's doing. It stands unless the
    scenario has since changed that very thing. A group that failed by itself gets another try.
    """
    taken = {name for group in wanted.values() for name in (group.name, *group.spec.accounts)}
    cast = {
        name: BotGroup(name, group.spec, _was_on(group))
        for name, group in current.items()
        if name not in staged and taken.isdisjoint([name, *group.spec.accounts])
    }
    for name, group in wanted.items():
        is_as_before = name in current and name in staged and staged[name].running == group.running
        cast[name] = replace(group, running=_was_on(current[name])) if is_as_before else group
    return cast


def _was_on(group: BotGroup) -> bool:
    return group.running or group.error is not None
