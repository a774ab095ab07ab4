"""The manual's programs run, and its links hold."""

import re
from pathlib import Path

import pytest
from helpers import ROOT, python, snippets

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SERIAL = [page for page in PAGES if snippets(page) and page.stem != "parallel"]


@pytest.mark.parametrize("page", SERIAL, ids=lambda page: page.name)
def test_the_python_blocks_of_a_page_run_as_one_script(page):
    Path("script.py").write_text(snippets(page))
    result = python("script.py")
    assert result.returncode == 0 and "Warning" not in result.stderr, result.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_hold(page):
    for file, anchor in re.findall(r"\]\(([\w./]*)(?:#([\w-]+))?\)", page.read_text()):
        target = page.parent / (file or page.name)
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), flags=re.MULTILINE)
            words = [re.sub(r"[^\w -]", "", heading.lower()) for heading in headings]
            assert anchor in [each.replace(" ", "-") for each in words]
