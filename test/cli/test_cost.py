"""A scenario that would fill the disk or the memory is refused at once; names in any script."""

import pytest
import yaml

from helpers import assert_refused
from wifi_tracking.plots import figure
from wifi_tracking.run_log import run_log
from wifi_tracking.sim.scenario import bag_gigabytes, read_scenario

SITE = {
    "carrier_hz": 2.4e9,
    "transmitter": {"position": [0, 0]},
    "receivers": [{"position": [4, 0]}],
}
STANDING = [{"waypoints": [{"at": [1, 1], "wait_s": 2e6}]}]


@pytest.mark.parametrize(
    "scene",
    [
        {"duration_s": 3e7},
        {"targets": STANDING},
        {"duration_s": 80_000, "radio": {"rate_hz": 1000}},
        {"kind": "radar", "duration_s": 3600},
    ],
)
def test_a_huge_scenario_is_refused_with_its_size(cli, tmp_path, scene):
    (tmp_path / "scene.yaml").write_text(yaml.safe_dump({"site": SITE, **scene}))
    assert_refused(cli("simulate", tmp_path / "scene.yaml", "-o", tmp_path / "out"), " GB")
    assert [one.name for one in tmp_path.iterdir()] == ["scene.yaml"]


def test_the_size_of_a_bag_is_foreseen(simulated_walk):
    written_gb = (simulated_walk / "bag/bag.mcap").stat().st_size / 1e9
    assert bag_gigabytes(read_scenario("walk").scene()) == pytest.approx(written_gb, rel=0.3)


@pytest.mark.filterwarnings("error:Glyph")
def test_letters_that_no_font_has_give_one_plain_warning(tmp_path, monkeypatch):
    monkeypatch.setattr(figure, "_font_with", lambda letters: None)
    with run_log() as log:
        for name in ("a.png", "b.png"):
            picture = figure.new_figure(2, 2)
            picture.suptitle("厨房 Zoë")
            picture.savefig(tmp_path / name)
    assert [one.split(",")[0] for one in log.warnings] == ["no installed font has 厨房"]


@pytest.mark.filterwarnings("error:Glyph")
def test_an_installed_font_with_the_letters_is_used(tmp_path, monkeypatch):
    from matplotlib import font_manager

    stix = font_manager.findfont("STIXGeneral")
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [stix])
    with run_log() as log:
        picture = figure.new_figure(2, 2)
        title = picture.suptitle("room \N{HIRAGANA LETTER NO}")
        picture.savefig(tmp_path / "a.png")
    assert (title.get_fontproperties().get_file(), log.warnings) == (stix, [])
