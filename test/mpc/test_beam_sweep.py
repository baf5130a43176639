"""Sounders as labs have them: one antenna, OFDM, a packet for each beam, and rough patterns."""

import json
import runpy
from dataclasses import replace

import numpy as np
import pytest
import yaml

from helpers import ROOT, assert_refused
from wifi_tracking.formats.mpc.arrays_file import read_sounder
from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.mpc.extraction.extract import extract
from wifi_tracking.mpc.records import Snapshot
from wifi_tracking.mpc.settings import SounderSettings
from wifi_tracking.sim.mpc.sounding import Faults, sound

BEAMS = [{"azimuth_deg": one} for one in range(-40, 41, 2)]
ARRAYS = {
    "carrier_hz": 28e9,
    "chip_rate_hz": 8e8,
    "tx": {"beamwidth_deg": 12, "radius_m": 0, "elements": BEAMS},
    "rx": {"elements": [{}]},
}


def campaign(folder, coherent, declared):
    """A wall at y = 3, heard as frequency responses with an unused subcarrier in every nine."""
    (folder / "arrays.yaml").write_text(yaml.safe_dump(ARRAYS | declared))
    sounder, rng = read_sounder(folder / "arrays.yaml"), np.random.default_rng(0)
    used = np.flatnonzero(np.arange(128) % 9 != 4)
    for step in range(8):
        ends = np.array([9 + 0.2 * step, 9 + 0.2 * step + 6j])
        aod = np.column_stack([np.angle(ends), [0, 0]])
        paths = Snapshot(np.abs(ends) / SPEED_OF_LIGHT, np.array([-80.0, -88]), aod, 0 * aod)
        faults = Faults(-13, 0.02, coherent)
        spectra = np.fft.fft(sound(paths, sounder, -125, rng, taps=128, faults=faults).samples[0])
        np.savez(
            folder / f"{step}.npz",
            frequency_response=np.fft.fftshift(spectra, -1)[..., used],
            frequency_hz=28e9 + (used - 64) * 8e8 / 128,
            tx_position_m=[0, 0, 0],
            rx_position_m=[ends[0].real, 0, 0],
        )
    return ["mpc", folder, "--arrays", folder / "arrays.yaml", "--jobs", 1, "-o", folder / "out"]


@pytest.mark.parametrize(
    ("coherent", "declared"), [(False, {"coherent": False}), (False, {}), (True, {})]
)
def test_a_phased_array_and_one_antenna_map_a_wall_and_no_sidelobe(
    cli, tmp_path, coherent, declared
):
    code, _, warnings = cli(*campaign(tmp_path, coherent, declared))
    assert code == 0
    assert ("coherent: false" in warnings) == (not coherent and not declared)
    paths = np.genfromtxt(tmp_path / "out/paths.csv", delimiter=",", names=True)
    assert len(paths) <= 17  # a beam in a null can be aligned on the wrong path, and leave a stray
    paths = paths[np.isfinite(paths["track_id"]) & (paths["is_cursor"] == 1)]
    assert paths["order"].tolist() == [0, 1] * 8
    assert paths["aod_az_deg"][::2] == pytest.approx(np.zeros(8), abs=1)
    assert np.isnan(paths["aoa_az_deg"]).all()
    wall = np.genfromtxt(tmp_path / "out/reflectors.csv", delimiter=",", names=True)
    assert (wall["normal_y"], wall["centre_y_m"]) == pytest.approx((-1, 3), abs=0.3)


def test_uneven_frequencies_and_two_single_antennas_are_refused(cli, tmp_path):
    job = campaign(tmp_path, True, {})
    arrays = dict(np.load(tmp_path / "0.npz"))
    arrays["frequency_hz"][5] += 2e6
    np.savez(tmp_path / "0.npz", **arrays)
    assert_refused(cli(*job), "evenly spaced")
    (tmp_path / "arrays.yaml").write_text(yaml.safe_dump(ARRAYS | {"tx": ARRAYS["rx"]}))
    assert_refused(cli(*job), "no angle")


def test_rough_horns_give_one_path_for_one_and_none_for_one_from_behind():
    sounder, angles = read_sounder(None), np.radians([[10.0, -8]])
    path = Snapshot(np.array([20e-9]), np.array([-80.0]), angles, -angles)
    for aod, count in ((angles, 1), (angles + [np.pi, 0], 0)):
        rng, faults = np.random.default_rng(0), Faults(-25, 0.05)
        one = sound(replace(path, aod_rad=aod), sounder, -126, rng, taps=128, faults=faults)
        assert len(extract(one, sounder, SounderSettings())) == count


def test_mmobile(cli, data, tmp_path):
    convert = runpy.run_path(str(ROOT / "examples/convert_mmobile.py"))["convert"]
    convert(data / "mpc/mmobile-28ghz-measured/outdoor_10m_data.mat", tmp_path / "in")
    options = ["--arrays", tmp_path / "in/arrays.yaml", "--jobs", 1]
    code, said, _ = cli("mpc", tmp_path / "in", *options, "-o", tmp_path)
    assert (code, said[:8]) == (0, "measured")
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["steps_with_direct_path"], summary["reflection_loss_db"]) == (31, {})
    paths = np.genfromtxt(tmp_path / "paths.csv", delimiter=",", names=True)
    direct = paths[(paths["order"] == 0) & (paths["is_cursor"] == 1)]
    errors = np.abs(direct["aod_az_deg"] - np.degrees(np.arctan(direct["step"] * 0.02)))
    assert np.median(errors) < 1.4  # the loudest beam's
