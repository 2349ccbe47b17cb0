"""A class of three, played in browsers from the class list to the gradebook."""

import csv
import os
from decimal import Decimal
from pathlib import Path

from playwright.sync_api import expect

from tests.support.live import Stack, wait_for

PHONE = {"width": 390, "height": 700}
SERVICES = ("book", "ledger", "marketdata", "recorder")
CLASS = """
name = "Two rounds"
mark = "value"

[[markets]]
name = "CORN"
design = "book"
tick = 1
short_selling = false
self_trades = false
require_values = true

[[rounds]]
title = "Harvest"
markets = ["CORN"]
instructions = "Buy below your values, or sell above them."
seconds = 600
deal = { low = 50, high = 150, units = 2, seed = 1 }

[[rounds]]
title = "Drought"
markets = ["CORN"]
seconds = 1
deal = { low = 100, high = 200, units = 2, seed = 2 }
# The clock waits for the test, however slow the machine is.
schedule = [{ at = 0, type = "halt", market = "CORN" }]
"""


class Student:
    """Keeps their own books, from what their screen shows."""

    def __init__(self, visitors, stack, name, code):
        self.name, self.code, self.books = name, code, {}
        self.take_device(visitors, stack)

    def take_device(self, visitors, stack):
        self.screen = visitors.visit(stack.lan_url, viewport=PHONE)
        self.screen.submit("Sign in", code=self.code.lower())
        self.screen.expect_connection("Live")
        self.round = self.screen.panel("Round")

    def read_hand(self, number):
        expect(self.round).to_contain_text(f"Round {number}")
        role = self.round.locator(".badge").inner_text().removeprefix("You: ")
        units = self.screen.page.locator(".values li")
        expect(self.screen.page.locator(".values li.held")).to_have_count(2 * (role == "seller"))
        expect(units).to_have_count(2)
        values = [int(text.split()[-1]) for text in units.all_inner_texts()]
        self.books[number] = {"role": role, "values": values, "prices": []}

    def profit(self, number):
        role, values, prices = self.books[number].values()
        if role == "buyer":
            return sum(values[: len(prices)]) - sum(prices)
        return sum(prices) - sum(values[::-1][: len(prices)])


def trade(students, number, price, newcomer=None):
    """One unit, between a seller and a buyer who have one left."""
    ordered = sorted(
        students, key=lambda each: (each is not newcomer, len(each.books[number]["prices"]))
    )
    for role, side in (("seller", "sell"), ("buyer", "buy")):
        student = next(each for each in ordered if each.books[number]["role"] == role)
        student.screen.order("CORN", side, qty=1, price=price)
        student.books[number]["prices"].append(price)


def competitive(students, number):
    """Each one's profit in the middle of the prices at which supply meets demand."""
    hands = {each.name: each.books[number] for each in students}

    def margins(hand, price):
        return [
            (value - price) * (1 if hand["role"] == "buyer" else -1) for value in hand["values"]
        ]

    def clears(price):
        sure, willing = {"buyer": 0, "seller": 0}, {"buyer": 0, "seller": 0}
        for hand in hands.values():
            sure[hand["role"]] += sum(margin > 0 for margin in margins(hand, price))
            willing[hand["role"]] += sum(margin >= 0 for margin in margins(hand, price))
        return max(sure.values()) <= min(willing.values())

    prices = list(filter(clears, range(250)))
    middle = Decimal(prices[0] + prices[-1]) / 2
    return {name: sum(max(m, 0) for m in margins(hand, middle)) for name, hand in hands.items()}


def look(screen, name):
    if folder := os.environ.get("WALRAS_SCREENSHOTS"):
        screen.page.screenshot(path=Path(folder, f"{name}.png"))


def test_a_class_of_three_is_graded_as_its_own_books_say(visitors, tmp_path):
    (tmp_path / "class.toml").write_text(CLASS)
    (tmp_path / "list.csv").write_text(
        "First name;Surname;Id\nAnn;Lee;1\nBo;Ray;2\nZoë;Kim;3\nAl;Off;4\n"
    )
    terms = {"scenario": tmp_path / "class.toml", "join_code": "ABC234"}
    with Stack(tmp_path / "data", *SERVICES, **terms) as stack:
        stack.lan_url = stack.url.replace("127.0.0.1", "classroom.test")
        teacher = visitors.operate(stack)
        teacher.page.on("dialog", lambda dialog: dialog.accept())
        teacher.press("Roster")
        teacher.page.get_by_label("Load a list").set_input_files(tmp_path / "list.csv")
        teacher.press("Show the codes")
        expect(teacher.rows("Roster").first).not_to_contain_text("•")
        names = ["Ann Lee", "Bo Ray", "Zoë Kim"]
        codes = {n: teacher.rows("Roster", n).locator(".code").inner_text() for n in names}
        look(teacher, "roster")
        students = [Student(visitors, stack, name, codes[name]) for name in names[:2]]

        teacher.press("Class")
        expect(teacher.page.get_by_role("img", name="QR code for joining")).to_be_visible()
        teacher.press("Start round 1")
        for student in students:
            student.read_hand(1)
            expect(student.round.get_by_role("timer")).to_contain_text(":")
        trade(students, 1, 100)
        students.append(Student(visitors, stack, names[2], codes[names[2]]))
        students[2].read_hand(1)
        look(students[2].screen, "phone")
        look(teacher, "class")
        assert not any(code in teacher.page.content() for code in codes.values())

        ann, old_phone = students[0], students[0].screen
        ann.take_device(visitors, stack)
        expect(ann.round).to_contain_text(f"You: {ann.books[1]['role']}")
        expect(old_phone.page.get_by_role("form", name="Sign in")).to_be_visible()
        old_phone.page.close()

        everything = ("bus", "gateway", "clock", *SERVICES)
        stack.kill(*everything)
        teacher.expect_connection("Reconnecting")
        stack.start(*everything)
        for screen in (teacher, *(student.screen for student in students)):
            screen.expect_connection("Live")
        trade(students, 1, 104, newcomer=students[2])
        teacher.press("End now")
        for student in students:
            expect(student.round).to_contain_text(f"{abs(student.profit(1))}.00.")
        look(ann.screen, "settled")

        teacher.press("Start round 2")
        for student in students:
            student.read_hand(2)
            expect(student.round.get_by_role("timer")).to_have_text("Paused 0:01")
        teacher.press("Add 30 s")
        expect(ann.round.get_by_role("timer")).to_have_text("Paused 0:31")
        teacher.press("Resume")
        expect(ann.round.get_by_role("timer")).not_to_contain_text("Paused")
        trade(students, 2, 150)
        expect(ann.round.get_by_role("timer")).to_have_text("Over")
        wait_for(lambda: stack.call("GET", "/v1/rounds")["played"][2]["state"] == "settled")

        teacher.press("Debrief")
        expect(teacher.rows("Rounds")).to_have_count(2)
        expect(teacher.fact("Units traded")).to_contain_text("1 of")
        look(teacher, "debrief")
        teacher.press("Gradebook")
        expect(teacher.rows("Trades")).to_have_count(1)
        look(teacher, "gradebook")
        with teacher.page.expect_download() as download:
            teacher.press("Download every round")
        text = Path(download.value.path()).read_text("utf-8-sig")
        for student in students:
            total = student.profit(1) + student.profit(2)
            shown = f"{total:+}.00".replace("-", "−") if total else "0.00"
            expect(student.screen.fact("Profit")).to_have_text(shown)
        for screen in visitors.screens:
            screen.page.close()
            screen.expect_refusals("ERR_", "WebSocket", "401", "503")

    rows = {(row["account"], int(row["round"])): row for row in csv.DictReader(text.splitlines())}
    assert (
        len(rows) == 8 and rows["Al Off", 1]["role"] == "absent" and not rows["Al Off", 2]["rank"]
    )
    for number in (1, 2):
        possible = competitive(students, number)
        for student_id, student in enumerate(students, 1):
            row, book = rows[student.name, number], student.books[number]
            ahead = sum(other.profit(number) > student.profit(number) for other in students)
            assert (row["role"], row["values"].split()) == (
                book["role"],
                list(map(str, book["values"])),
            )
            assert (int(row["trades"]), int(row["rank"])) == (len(book["prices"]), ahead + 1)
            assert Decimal(row["profit"]) == student.profit(number)
            assert Decimal(row["possible"]) == possible[student.name]
            assert (row["student_id"], row["bot"]) == (str(student_id), "false")
