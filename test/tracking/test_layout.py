import json
from dataclasses import replace

from helpers.signals import SITE
from wifi_tracking.site import Device
from wifi_tracking.tracking.observability import layout_warnings


def test_three_spread_receivers_need_no_warning():
    assert layout_warnings(SITE, start_known=False) == []


def test_two_receivers_need_a_start():
    site = replace(SITE, receivers=SITE.receivers[:2])
    assert layout_warnings(site, start_known=True) == []
    assert "give the start" in layout_warnings(site, start_known=False)[0]


def test_radios_in_one_corner_cannot_work():
    site = replace(SITE, receivers=tuple(Device(str(n), (0.05 * n, 0)) for n in range(3)))
    assert "spread them" in layout_warnings(site, start_known=True)[0]


def test_the_command_draws_the_room(cli, tmp_path, simulated_walk):
    assert cli("layout", simulated_walk / "site.yaml", "-o", tmp_path)[0] == 0
    assert json.loads((tmp_path / "summary.json").read_text())["velocity_share"] > 0.8
    assert len((tmp_path / "layout.csv").read_text().splitlines()) == 1 + 60 * 60
    assert (tmp_path / "layout.png").stat().st_size > 10_000
