"""Reading a class list, as a teacher types it or a course system exports it."""

from pathlib import Path

from walras.files.errors import InputError
from walras.files.rows import Layout, Row
from walras.files.tables import read_rows
from walras.files.vocabulary import is_statistic, is_total
from walras.protocol.messages import HOUSE_ACCOUNTS
from walras.protocol.words import quoted

MAX_NAME = 64

_IDS = ("id", "email")
_HEADINGS = {
    "name": ("names", "student", "students", "student name", "full name"),
    "first name": ("first", "given name", "forename"),
    "last name": ("last", "surname", "family name"),
    "id": ("student id", "id number", "student number", "student no"),
    "email": ("email address", "mail"),
}
_LAYOUTS = (
    Layout("names", ["name"], _IDS, _HEADINGS),
    Layout("names in two parts", ["first name", "last name"], _IDS, _HEADINGS),
)
_NO_STUDENTS = ("points possible", "student, test")  # Canvas adds these rows.


def read_roster(path: Path) -> list[tuple[str, str]]:
    """Each student's name, and their id or else their email. Raises `InputError`.

    Namesakes get their id after their name, since a name is an account.
    """
    listed = [(row, name) for row in read_rows(path, *_LAYOUTS) if (name := _name(row))]
    if not listed:
        raise InputError(path, "The list has no students.")
    folded = [name.casefold() for _, name in listed]
    students: dict[str, tuple[str, str]] = {}
    for row, name in listed:
        student_id = row.get("id") or row.get("email")
        if student_id and folded.count(name.casefold()) > 1:
            name = f"{name} ({student_id})"
        if name.casefold() in students:
            raise row.error(f"{quoted(name)} is listed twice. Give namesakes an `id` each.")
        if len(name) > MAX_NAME or not name.isprintable() or name.casefold() in HOUSE_ACCOUNTS:
            cause = f"A name has up to {MAX_NAME} printable characters, and is not the exchange's."
            raise row.error(cause)
        students[name.casefold()] = name, student_id
    return list(students.values())


def _name(row: Row) -> str | None:
    """None for a row that is no student's."""
    name = " ".join(" ".join(map(row.get, row.table.layout.required)).split())
    if not name:
        raise row.error("The name is missing.", row.table.layout.required[0])
    is_summary = (is_total(name) or is_statistic(name)) and not row.get("email")
    if is_summary or not any(map(str.isalnum, name)) or name.casefold() in _NO_STUDENTS:
        row.error(f"Left out {quoted(name)}, which is no student.").warn()
        return None
    return name
