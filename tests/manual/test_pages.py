import re

import mtcore
from tests.manual.pages import ROOT, pages


def test_the_reference_pages_are_current():
    assert not [path.name for path, text in pages() if path.read_text("utf-8") != text], "run `make docs`"


def test_links_lead_to_files():
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), ROOT / "sample_data/README.md"]:
        targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8"))
        assert not [target for target in targets if not (page.parent / target).exists()], page


def test_each_public_name_is_documented():
    page = (ROOT / "docs/library.md").read_text("utf-8")
    for name in set(mtcore.__all__) - {"__version__"}:
        assert f"`{name}`" in page and getattr(mtcore, name).__doc__, name
