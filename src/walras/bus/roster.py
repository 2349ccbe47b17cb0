"""Who may come into a class: the students with their codes, the suspended, and the door."""

from collections.abc import Iterable

from msgspec import Struct

from walras.bus.link import Link
from walras.protocol import pack, unpack

_STUDENTS, _SUSPENDED, _JOINING = "walras:roster", "walras:suspended", "walras:joining"


class Student(Struct, frozen=True):
    """The `code` is stored as it is, since a teacher must be able to hand it out again."""

    name: str
    code: str
    student_id: str = ""


class Roster:
    def __init__(self, link: Link) -> None:
        self._link = link

    async def students(self) -> list[Student]:
        stored = [unpack(data, Student) for data in await self._link.call("HVALS", _STUDENTS)]
        return sorted(stored, key=lambda student: student.name.casefold())

    async def put(self, students: Iterable[Student]) -> None:
        if fields := [part for each in students for part in (each.name.casefold(), pack(each))]:
            await self._link.call("HSET", _STUDENTS, *fields)

    async def has(self, name: str) -> bool:
        return bool(await self._link.call("HGET", _STUDENTS, name.casefold()))

    async def count(self) -> int:
        return int(await self._link.call("HLEN", _STUDENTS))

    async def remove(self, name: str) -> bool:
        return bool(await self._link.call("HDEL", _STUDENTS, name.casefold()))

    async def suspended(self) -> set[str]:
        return {name.decode() for name in await self._link.call("HKEYS", _SUSPENDED)}

    async def set_suspended(self, name: str, suspended: bool) -> None:
        if suspended:
            await self._link.call("HSET", _SUSPENDED, name, 1)
        else:
            await self._link.call("HDEL", _SUSPENDED, name)

    async def is_joining_open(self) -> bool:
        return bool(await self._link.call("GET", _JOINING) != b"0")

    async def set_joining(self, is_open: bool) -> None:
        await self._link.call("SET", _JOINING, int(is_open))
