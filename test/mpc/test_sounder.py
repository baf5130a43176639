import json
from dataclasses import replace

import numpy as np
import pytest

from helpers import ROOT, assert_refused
from wifi_tracking.errors import InputError
from wifi_tracking.formats.mpc.arrays_file import read_sounder
from wifi_tracking.mpc.extraction.extract import extract
from wifi_tracking.mpc.extraction.placing import Placer
from wifi_tracking.mpc.records import Snapshot
from wifi_tracking.mpc.settings import SounderSettings
from wifi_tracking.pipelines.mpc_scoring import extraction_errors
from wifi_tracking.sim.mpc.scene import MpcScene
from wifi_tracking.sim.mpc.sounding import before_correlation, sound
from wifi_tracking.sim.scenario import read_scenario

SOUNDER, YAWS = read_sounder(None), (0.3, -2.0)
PATHS = Snapshot(
    np.array([20.13e-9, 20.9e-9, 44.4e-9]),
    np.array([-90.0, -97, -104]),
    np.radians([[10, -8], [12, -20], [-40, -12]]),
    np.radians([[-170, 8], [-168, 20], [60, 10]]),
)


def acquire(taps=0, seed=0, paths=PATHS):
    return sound(paths, SOUNDER, -126, np.random.default_rng(seed), YAWS, taps)


def oversampled_code(one):
    """Rectangular chips at two samples each, with no calibration."""
    spectra = np.fft.fft(one.samples)
    wide = np.zeros((*spectra.shape[:-1], 2 * 2047), complex)
    wide[..., :1024], wide[..., -1023:] = spectra[..., :1024], spectra[..., 1024:]
    samples = np.fft.ifft(wide * np.fft.fft(np.repeat(SOUNDER.code, 2)))
    return replace(one, samples=samples, correlated=False, sample_rate_hz=4e9)


@pytest.mark.parametrize(
    "record", [lambda one: one, lambda one: before_correlation(one, SOUNDER), oversampled_code]
)
def test_sage_recovers_every_parameter(record):
    found = extract(record(acquire()), SOUNDER, SounderSettings())
    errors = extraction_errors(PATHS, found, np.ones(3, bool))
    assert len(found) == 3
    assert (errors < [0.02, 0.5, 1, 1, 1, 1]).all()


def test_noise_alone_has_no_paths():
    quiet = replace(PATHS, gain_db=PATHS.gain_db - 200)
    assert len(extract(acquire(256, paths=quiet), SOUNDER, SounderSettings())) == 0


def test_an_acquisition_waits_for_the_pose_after_it():
    placer = Placer(SounderSettings(rx_offset_m=(1, 0, 1.6), tx_position_m=(1, 2, 3)))
    assert placer.push_pose(0, np.zeros(3), np.array([0, 0, 0, 1.0])) == []
    assert placer.push(replace(acquire(64), stamp_ns=50)) == []
    (placed,) = placer.push_pose(100, np.array([2.0, 0, 0]), np.array([0, 0, 1.0, 0]))
    assert placed.rx_m == pytest.approx([1, 1, 1.6])
    assert placed.tx_m == pytest.approx([1, 2, 3])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("2047", "2000", "power of 2"),
        ("radius_m: 0.04", "radius_m: 4", "metres"),
        ("gain_dbi", "gain_db", "did you mean 'gain_dbi'"),
        ("elevation_deg: 22.5", "elevation_deg: 112.5", "horizontal"),
    ],
)
def test_a_bad_arrays_file_is_named(tmp_path, old, new, words):
    (tmp_path / "a.yaml").write_text(
        (ROOT / "config/sounder_60ghz.yaml").read_text().replace(old, new)
    )
    with pytest.raises(InputError, match=words):
        read_sounder(tmp_path / "a.yaml")


@pytest.fixture
def campaign(tmp_path):
    for step in (1, 2, 10):
        paths = replace(PATHS, delay_s=PATHS.delay_s + step * 1e-10)
        samples = acquire(128, step, paths).samples[0]
        np.savez(tmp_path / f"p{step}.npz", impulse_response=samples, sample_rate_hz=2e9)
    return tmp_path


def first_delays(folder):
    table = np.genfromtxt(folder / "paths.csv", delimiter=",", names=True)
    return table["delay_ns"][table["mpc_index"] == 0]


def test_an_interrupted_campaign_resumes_on_several_cores(cli, campaign):
    whole = (campaign / "p10.npz").read_bytes()
    (campaign / "p10.npz").write_bytes(whole[:999])
    assert_refused(cli("mpc", campaign, "-o", campaign / "out", "--jobs", 1), "p10.npz")
    (campaign / "p10.npz").write_bytes(whole)
    assert cli("mpc", campaign, "-o", campaign / "out", "--jobs", 2)[0] == 0
    assert "resumed: 2" in json.loads((campaign / "out/summary.json").read_text())["warnings"][0]
    assert first_delays(campaign / "out") == pytest.approx([20.23, 20.33, 21.13], abs=0.02)


def test_a_dask_cluster_does_the_same(cli, campaign):
    distributed = pytest.importorskip("distributed", reason="needs the extra 'cluster'")
    options = {
        "host": "127.0.0.1",
        "protocol": "tcp",
        "dashboard_address": None,
        "scheduler_port": 0,
    }
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with distributed.LocalCluster(n_workers=1, processes=False, **options) as cluster:
        address = cluster.scheduler_address
        assert cli("mpc", campaign, "-o", campaign / "out", "--scheduler", address)[0] == 0
        assert cluster.scheduler.n_tasks == 3
    assert first_delays(campaign / "out") == pytest.approx([20.23, 20.33, 21.13], abs=0.02)


def test_a_scenario_too_large_for_memory_is_refused_with_its_size(tmp_path):
    arrays = (ROOT / "config/sounder_60ghz.yaml").read_text()
    (tmp_path / "long.yaml").write_text(arrays.replace("code_chips: 2047", "code_chips: 262143"))
    content = {**read_scenario("lecture_sounder").content, "arrays": str(tmp_path / "long.yaml")}
    with pytest.raises(InputError, match="8 x 16 antennas with 262143 taps make 256 MiB"):
        MpcScene({**content, "output": "received"}, 0, "scene")


@pytest.mark.parametrize("poses_first", [True, False])
def test_when_time_goes_back_the_earlier_laps_poses_are_not_used(poses_first):
    placer, placed = Placer(SounderSettings()), []
    for x_m in (1.0, 2.0, 3.0):
        for stamp_ns in (0, 10**9):
            for is_pose in (poses_first, not poses_first):
                if is_pose:
                    placed += placer.push_pose(stamp_ns, np.array([x_m, 0, 0]), np.eye(4)[3])
                else:
                    placed += placer.push(replace(PATHS, stamp_ns=stamp_ns))
    assert [one.odometry[0] for one in placed] == [1, 1, 2, 2, 3, 3]
