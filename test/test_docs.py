import re
import runpy

import yaml

from helpers import ROOT
from wifi_tracking import __version__

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *(ROOT / "docs").rglob("*.md")]


def links():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            yield page, (page.parent / target if target else page).resolve(), anchor


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings}


def test_the_tables_of_settings_are_current():
    refreshed = runpy.run_path(str(ROOT / "scripts/write_reference.py"))["refreshed"]
    stale = [page.name for page in PAGES if refreshed(page.read_text()) != page.read_text()]
    assert stale == [], "run 'make reference'"


def test_links_lead_somewhere():
    dead = [
        f"{page.name}: {target.name}#{anchor}"
        for page, target, anchor in links()
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert dead == []


def test_every_picture_can_be_redrawn():
    pictures = set((ROOT / "docs").glob("*.png"))
    drawn = runpy.run_path(str(ROOT / "scripts/draw_pictures.py"))["PICTURES"]
    assert {one.stem for one in pictures} - set(drawn) == {"rviz"}  # a screenshot


def test_the_version_is_that_of_the_manifest_and_the_citation():
    assert f"<version>{__version__}</version>" in (ROOT / "package.xml").read_text()
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == __version__
