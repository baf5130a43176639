"""What `track` says of time it could not see, and of slips in the set-up."""

import json
from dataclasses import replace

import numpy as np
import pytest

from helpers import assert_refused
from helpers.rooms import room_csi, room_file, walker
from wifi_tracking.formats.csi.npz import write_npz
from wifi_tracking.formats.csi_source import SLICE_NS, CsiSource, interleave
from wifi_tracking.formats.ros.bag import BagWriter
from wifi_tracking.formats.ros.messages import csi_message
from wifi_tracking.formats.site_file import read_site
from wifi_tracking.pipelines.csi_links import TURN_NS
from wifi_tracking.pipelines.track import CsiTracking
from wifi_tracking.records import SECOND_NS, CsiBlock

EVEN = np.arange(400) / 100
ONE_LINK = "area: {x: [0, 5], y: [0, 5]}\ntransmitter: {position: [0, 0]}\nreceivers:\n"
ONE_LINK += "  - {name: rx1, position: [4, 0]}\n"


@pytest.fixture
def track(cli, tmp_path):
    (tmp_path / "site.yaml").write_text(ONE_LINK)

    def run(*arguments, site=tmp_path / "site.yaml"):
        outcome = cli("track", *arguments, "--site", site, "-o", tmp_path / "out", "--causal")
        if outcome[0]:
            return outcome, None
        summary = json.loads((tmp_path / "out/summary.json").read_text())
        printed = sorted(f"warning: {one}" for one in summary["warnings"])
        assert printed == sorted(outcome[2].splitlines())
        return outcome, summary

    return run


def test_info_and_track_give_the_same_advice_on_a_slow_rate(cli, track, tmp_path):
    for rate_hz in (20, 40):  # too slow for a window, and too slow for a brisk walker
        file = room_file(tmp_path / "a.npz", np.arange(4 * rate_hz) / rate_hz, walker)
        advice = json.loads(cli("info", file, "--json")[1])["advice"]
        outcome, summary = track(file)
        assert f"{rate_hz} packets/s" in advice
        assert advice in outcome[2]
        assert (summary is None) == (rate_hz == 20)


@pytest.mark.parametrize("path_m", [None, walker])
def test_bursts_never_give_nobody_moved(track, tmp_path, path_m):
    time_s = np.r_[EVEN[:45], 0.6 + (np.arange(1500) / 100)[np.arange(1500) % 25 < 2]]
    _, summary = track(room_file(tmp_path / "a.npz", time_s, path_m))
    assert summary["seen_share"] < 0.1
    assert "nobody moved" not in summary["result"]
    assert f"only {summary['seen_share']:.0%} of the time" in summary["result"]
    assert ("something moved" in summary["result"]) == bool(path_m)
    assert any("bursts" in one for one in summary["warnings"])


def test_a_site_in_centimetres_gets_a_word(track, tmp_path):
    (tmp_path / "cm.yaml").write_text(ONE_LINK.replace("5]", "500]").replace("[4,", "[400,"))
    _, summary = track(room_file(tmp_path / "a.npz", EVEN), site=tmp_path / "cm.yaml")
    assert any("400 m apart" in one and "units" in one for one in summary["warnings"])


@pytest.fixture(scope="module")
def links(simulated_walk):
    site = read_site(simulated_walk / "site.yaml")
    blocks = list(CsiSource([simulated_walk / "bag"], site))
    joined = [CsiBlock.join([b for b in blocks if b.receiver == n]) for n in site.receiver_names]
    return [one[::2] for one in joined]


def written(folder, names, blocks):
    for name, block in zip(names, blocks, strict=True):
        write_npz(folder / f"{name}.npz", [block])
    return [folder / f"{name}.npz" for name in names]


def test_swapped_files_are_named_with_the_right_order(track, links, simulated_walk, tmp_path):
    one, two, three = written(tmp_path, ["pi1", "pi2", "pi3"], links)
    outcome, summary = track(two, one, three, site=simulated_walk / "site.yaml")
    assert f"rx1: {two}\nrx2: {one}\n" in outcome[1]
    assert summary["links"]["rx1"]["file"] == str(two)
    assert "by their names the files look swapped" in outcome[2]
    assert f"rx1 and rx2 are swapped, so give the files in the order {one} {two}" in outcome[2]


def test_a_late_receiver_is_named_with_its_offset(track, links, simulated_walk, tmp_path):
    dated = [replace(one, stamp_ns=one.stamp_ns + 1_700_000_000 * SECOND_NS) for one in links]
    dated[1] = dated[1][links[1].stamp_ns > 3 * SECOND_NS]
    files = written(tmp_path, ["door", "desk", "window"], dated)
    outcome, summary = track(*files, site=simulated_walk / "site.yaml")
    assert summary["link_agreement"]["slip"]["offset_s"] == pytest.approx(-3, abs=0.25)
    assert "rx2 has a time offset of" in outcome[2]
    assert "rx2 started 3.0 s after" in outcome[2]


def test_files_of_different_hours_are_refused(track, links, simulated_walk, tmp_path):
    later = replace(links[2], stamp_ns=links[2].stamp_ns + 3600 * SECOND_NS)
    files = written(tmp_path, "abc", [links[0][:200], links[1][:200], later])
    outcome, _ = track(*files, "--shared-clock", site=simulated_walk / "site.yaml")
    assert_refused(outcome, "do not overlap")


def test_long_turns_give_the_spectra_in_a_nodes_order(links, simulated_walk):
    site, rng = read_site(simulated_walk / "site.yaml"), np.random.default_rng(0)
    sparse = [[one[:900][rng.random(900) < 0.3]] for one in links]
    sparse[1] = [links[1][:300], links[1][600:900]]

    def order(slice_ns, turn_ns):
        spectra = CsiTracking(site).links.spectra(interleave(sparse, slice_ns), turn_ns)
        return [(one.receiver, one.stamp_ns) for one in spectra]

    assert order(TURN_NS, TURN_NS) == order(SLICE_NS, 0)


def test_a_robots_own_csi_in_a_bag_is_passed_over(tmp_path):
    fixed, own = (csi_message(replace(room_csi(EVEN), receiver=name)) for name in ("rx1", "robot"))
    with BagWriter(tmp_path / "bag") as bag:
        bag.write(fixed)
        bag.write(replace(own, topic="robot_csi"))
    assert [one.receiver for one in CsiSource([tmp_path / "bag"], None)] == ["rx1"]
