"""The manual's links lead somewhere, and every page can be found from the README."""

import re

import pytest

from tests.needs import ROOT

README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def links(page):
    """The file and anchor of each relative link and image."""
    for target in re.findall(r"\]\((?!\w+:)([^)]+)\)", prose(page)):
        path, _, anchor = target.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_image_and_anchor_resolves(page):
    for target, anchor in links(page):
        assert target.is_file()
        if anchor:
            assert anchor in anchors(target)


def test_every_page_is_reachable_from_the_readme():
    unreached, waiting = set(PAGES) - {README}, [README]
    while waiting:
        found = unreached & {target for target, _ in links(waiting.pop())}
        unreached -= found
        waiting += found
    assert not unreached
