"""What a person does on a page, by the words that they see."""

from playwright.sync_api import expect


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def fill(scope, values):
    for label, value in values.items():
        scope.get_by_label(label, exact=True).fill(str(value))


def rows(page, table):
    return page.locator(f"table[aria-label='{table}'] tbody tr")


def figure(page, title):
    return page.locator(".figure", has_text=title).locator("strong")


def cycles(life):
    return f"{int(life):,}"


def expect_fleet(page, panel_ids):
    expect(rows(page, "Fleet").locator("td:first-child a")).to_have_text(panel_ids)
