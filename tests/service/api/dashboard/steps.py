"""What a person does on a page, by the words that they see."""

import os
import subprocess
from pathlib import Path

from playwright.sync_api import expect

PICTURES = os.environ.get("STRIATION_TEST_PICTURES")


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def fill(scope, values):
    for label, value in values.items():
        scope.get_by_label(label, exact=True).fill(str(value))


def follow(scope, name):
    scope.get_by_role("link", name=name, exact=True).click()


def choose(scope, options):
    for label, option in options.items():
        scope.get_by_label(label, exact=True).select_option(label=option)


def attach(scope, text):
    file = {"name": "sheet.csv", "mimeType": "text/csv", "buffer": text.encode()}
    scope.get_by_label("File", exact=True).set_input_files(file)


def downloaded(page, button):
    with page.expect_download() as download:
        press(page, button)
    return Path(download.value.path()).read_text(encoding="utf-8-sig")


def picture(page, name, *, whole=False):
    """Keep a screenshot to look at, where a folder is named for them."""
    if PICTURES:
        page.screenshot(path=Path(PICTURES) / f"{name}.png", full_page=whole)


def printed(page, paper, name):
    """The text of each page that comes out of the printer. Poppler leaves out what falls off the paper."""
    document = page.pdf(format=paper, path=PICTURES and Path(PICTURES) / f"{name}-{paper}.pdf")
    text = subprocess.run(["pdftotext", "-layout", "-", "-"], input=document, capture_output=True, check=True).stdout
    return [" ".join(each.split()) for each in text.decode().split("\f")[:-1]]


def card(page, title):
    return page.get_by_role("region", name=title, exact=True)


def rows(page, table):
    return page.locator(f"table[aria-label='{table}'] tbody tr")


def figure(page, title):
    return page.locator(".figure", has_text=title).locator("strong")


def cycles(life):
    return f"{int(life):,}"


def expect_fleet(page, panel_ids):
    expect(rows(page, "Fleet").locator("td:first-child a")).to_have_text(panel_ids)
