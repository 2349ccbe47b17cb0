"""The terminal and the console, as a person uses them."""

from playwright.sync_api import expect

from tests.support.live import PATIENCE

expect.set_options(timeout=PATIENCE * 1000)


class Screen:
    """One person's browser. `errors` holds whatever its console reports as an error."""

    def __init__(self, context, url):
        self.page = context.new_page()
        self.page.set_default_timeout(PATIENCE * 1000)
        self.errors = []
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", lambda said: said.type == "error" and self.errors.append(said.text))
        self.page.goto(url)

    def panel(self, title):
        return self.page.get_by_role("region", name=title, exact=True)

    def rows(self, title, cell=None):
        """A table's rows, or those with a cell that says exactly this."""
        wanted = cell and self.page.get_by_text(cell, exact=True)
        return self.panel(title).locator("tbody tr", has=wanted)

    def fact(self, label):
        return self.page.locator(f".facts div:has(dt:text-is('{label}')) dd")

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def choose(self, market):
        self.page.locator(f"nav [data-name='{market}']").click()
        expect(self.page.get_by_role("heading", name=market, exact=True)).to_be_visible()

    def fill(self, form_name, side=None, **fields):
        """Fill in a form by its fields' names, and give the form."""
        form = self.page.get_by_role("form", name=form_name, exact=True)
        if side:
            form.locator(f"[data-value={side}]").click()
        for name, value in fields.items():
            field = form.locator(f"[name={name}]")
            if isinstance(value, bool):
                field.set_checked(value)
            elif field.evaluate("field => field.tagName") == "SELECT":
                field.select_option(value)
            else:
                field.fill(str(value))
        return form

    def submit(self, form_name, side=None, **fields):
        """Fill in a form and send it. Gives the note that will show the outcome."""
        form = self.fill(form_name, side, **fields)
        form.locator("[type=submit]").click()
        return form.locator(".note")

    def order(self, market, side, **fields):
        """Send an order from the ticket, and wait until the market has taken it."""
        note = self.submit(f"Order in {market}", side, **fields)
        expect(note).to_contain_class("done")
        return note

    def expect_refusals(self, *parts):
        """Chromium itself reports each request that fails. Only those named here may."""
        self.errors[:] = [each for each in self.errors if not any(part in each for part in parts)]

    def expect_connection(self, state):
        expect(self.page.locator(".connection b")).to_have_text(state)
