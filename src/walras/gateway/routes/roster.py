"""The class list and its personal codes, closing the door, and suspending an account."""

import secrets
from collections import Counter
from typing import Annotated

from msgspec import Meta, Struct

from walras.bus.roster import Student
from walras.gateway.access import clean_name
from walras.gateway.refusal import Refusal
from walras.gateway.routes.accounts import Credentials
from walras.gateway.routing import Call, read_body, route
from walras.gateway.uploads import read_upload
from walras.protocol.rounds import MAX_HANDS

_LETTERS = "ABCDEFGHJKMNPQRSTUVWXYZ23456789"  # None looks like another.
CODE_LENGTH = 7

Word = Annotated[str, Meta(max_length=256)]


class Enrolment(Struct, forbid_unknown_fields=True):
    name: Word
    student_id: Word = ""


class Member(Struct):
    """Someone on the class list, who has a `code`, or someone who joined under a name."""

    name: str
    student_id: str
    code: str | None
    joined: bool
    suspended: bool


class ClassList(Struct):
    """While `joining` is false, only a personal code lets anyone in.

    `notes` say what was left out of a file.
    """

    joining: bool
    members: list[Member]
    notes: list[str] = []


class WaysIn(Struct):
    """Whether anyone has a personal code, and whether others may join under a name."""

    personal_codes: bool
    joining: bool


class Door(Struct, forbid_unknown_fields=True):
    joining: bool


class Suspension(Struct, forbid_unknown_fields=True):
    suspended: bool


class PersonalCode(Struct, forbid_unknown_fields=True):
    code: Word


@route("GET", "/v1/roster", "operator")
async def roster(call: Call) -> ClassList:
    """The class, with each student's personal code."""
    stored, people = call.hub.bus.roster, set(await call.hub.lesson.people())
    listed, suspended = (
        {each.name: each for each in await stored.students()},
        await stored.suspended(),
    )
    members = []
    for name in sorted(people.union(listed), key=str.casefold):
        student_id, code = (
            (each.student_id, each.code) if (each := listed.get(name)) else ("", None)
        )
        members.append(Member(name, student_id, code, name in people, name in suspended))
    return ClassList(await stored.is_joining_open(), members)


@route("POST", "/v1/roster", "operator")
async def enrol(call: Call, body: list[Enrolment]) -> ClassList:
    """Add students. The first ones close joining. Whoever is listed already keeps their code."""
    bus = call.hub.bus
    listed = {each.name.casefold(): each for each in await bus.roster.students()}
    spelled = {name.casefold(): name for name in await bus.accounts.names()}
    names = [clean_name(each.name) for each in body]
    bots = {name.casefold() for name in await call.hub.lesson.bots(names)}
    for folded, count in Counter(map(str.casefold, names)).items():
        if count > 1 or folded in bots:
            name = next(each for each in names if each.casefold() == folded)
            raise Refusal("taken", f"{name!r} is on the list twice, or is the name of a bot.")
    if len({*listed, *map(str.casefold, names)}) > MAX_HANDS:
        raise Refusal("too_large", f"A class has at most {MAX_HANDS} students.")
    used, students = {each.code for each in listed.values()}, []
    for name, wish in zip(names, body, strict=True):
        known = listed.get(name.casefold())
        known = known or Student(spelled.get(name.casefold(), name), _new_code(used))
        students.append(Student(known.name, known.code, wish.student_id or known.student_id))
    await bus.roster.put(students)
    if students and not listed:
        await bus.roster.set_joining(False)
    return await roster(call)


@route("POST", "/v1/roster/file", "operator")
async def enrol_from_file(call: Call, name: Word = "roster.csv") -> ClassList:
    """As `POST /v1/roster`, with a CSV file or a workbook as the body."""
    try:
        students, notes = await read_upload(name, await read_body(call))
    except ValueError as error:
        raise Refusal("malformed", str(error)) from None
    listed = await enrol(call, [Enrolment(*student) for student in students])
    return ClassList(listed.joining, listed.members, notes)


@route("DELETE", "/v1/roster/{name}", "operator")
async def strike_off(call: Call, name: str) -> ClassList:
    """Take a student off the list, which ends their code. An account that they have stands."""
    if not await call.hub.bus.roster.remove(name):
        raise Refusal("not_found", f"{name!r} is not on the class list.")
    return await roster(call)


@route("PATCH", "/v1/roster", "operator")
async def set_joining(call: Call, body: Door) -> ClassList:
    """Open or close joining under a name of one's own."""
    await call.hub.bus.roster.set_joining(body.joining)
    return await roster(call)


@route("PATCH", "/v1/accounts/{name}", "operator")
async def suspend(call: Call, name: str, body: Suspension) -> ClassList:
    """Suspend an account, or let it back. Its orders are cancelled, and it can only watch."""
    hub = call.hub
    if name not in {member.name for member in (await roster(call)).members}:
        raise Refusal("not_found", f"There is no person {name!r}.")
    await hub.bus.roster.set_suspended(name, body.suspended)
    await hub.bus.directory.notify()
    await hub.lesson.refresh()
    if body.suspended:
        await hub.lesson.cancel_orders(name)
    return await roster(call)


@route("GET", "/v1/sign-in")
async def ways_in(call: Call) -> WaysIn:
    """How one can get in just now."""
    stored = call.hub.bus.roster
    return WaysIn(await stored.count() > 0, await stored.is_joining_open())


@route("POST", "/v1/sign-in")
async def sign_in(call: Call, body: PersonalCode) -> Credentials:
    """Trade a personal code for a token. Any other device of that account is signed out."""
    hub, address = call.hub, call.request.remote or ""
    hub.access.check_sign_in(address)
    typed = "".join(filter(str.isalnum, body.code)).upper().encode()
    for student in await hub.bus.roster.students():
        if secrets.compare_digest(typed, student.code.encode()):
            token = await hub.bus.accounts.issue(student.name, replace=True)
            if token is None:
                raise Refusal("taken", f"The name {student.name!r} is taken, in other letter case.")
            await hub.bus.directory.notify()
            return Credentials(student.name, token)
    hub.access.note_wrong_guess(address)
    raise Refusal("forbidden", "Nobody has that personal code. Check it, or ask your teacher.")


def _new_code(used: set[str]) -> str:
    while (code := "".join(secrets.choice(_LETTERS) for _ in range(CODE_LENGTH))) in used:
        pass
    used.add(code)
    return code
