import re
import runpy

from helpers import ROOT
from wifi_tracking import __version__

PAGES = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]


def test_the_tables_of_settings_are_current():
    refreshed = runpy.run_path(str(ROOT / "scripts/write_reference.py"))["refreshed"]
    stale = [page.name for page in PAGES if refreshed(page.read_text()) != page.read_text()]
    assert stale == [], "run 'make reference'"


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page.name, target)


def test_the_version_is_that_of_the_manifest():
    assert f"<version>{__version__}</version>" in (ROOT / "package.xml").read_text()
