import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.name)
def test_every_file_that_is_named_exists(page):
    named = re.findall(r"[` ]((?:engine|service|tests|deploy)/[\w/]+\.\w+)", page.read_text(encoding="utf-8"))
    assert [path for path in named if "NNNN" not in path and not (ROOT / path).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_engines_example_runs(capsys):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/engine.md").read_text(encoding="utf-8"), re.DOTALL)
    exec(example)
    assert 200 < float(capsys.readouterr().out.split()[0]) < 800


def test_the_stuck_sensor_gets_the_warnings_that_its_page_shows(capsys):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/doubt.md").read_text(encoding="utf-8"), re.DOTALL)
    exec(example)
    assert capsys.readouterr().out.strip() == example.rsplit("# ", 1)[1].strip()
