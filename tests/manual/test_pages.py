import re

import mtcore
from tests.manual.pages import ROOT, pages


def test_the_reference_pages_are_current():
    assert not [path.name for path, text in pages() if path.read_text("utf-8") != text], "run `make docs`"


def anchors(page):
    """The anchors that GitHub makes of a page's headings."""
    headings = re.findall(r"^#+ (.+)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_to_files_and_headings():
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), ROOT / "sample_data/README.md"]:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / name if name else page
            assert target.exists() and (not anchor or anchor in anchors(target)), f"{page}: {name}#{anchor}"


def test_each_public_name_is_documented():
    page = (ROOT / "docs/library.md").read_text("utf-8")
    for name in set(mtcore.__all__) - {"__version__"}:
        assert f"`{name}`" in page and getattr(mtcore, name).__doc__, name
