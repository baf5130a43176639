import json

import numpy as np
import pytest

from helpers import assert_refused
from wifi_tracking.errors import InputError
from wifi_tracking.formats.mpc.mpc_table import read_mpc_table
from wifi_tracking.formats.mpc.nist_qd import find_outputs, read_nist
from wifi_tracking.mpc.directions import to_vectors
from wifi_tracking.mpc.records import MOST_MPCS, Snapshot
from wifi_tracking.mpc.settings import SounderSettings
from wifi_tracking.pipelines.mpc_input import MpcReader

HEADER = "step,delay_ns,gain_db,aod_az_deg,aod_el_deg,aoa_az_deg,aoa_el_deg"
POSES = ",tx_x_m,tx_y_m,tx_z_m,rx_x_m,rx_y_m,rx_z_m"
KEYS = ("Delay", "Gain", "Phase", "AODEL", "AODAZ", "AOAEL", "AOAAZ")
STEPS = [[[1e-8, 2e-8], [-80, -4000], [0, 0], [80, 90], [350, 0], [100, 90], [170, 0]], [[]] * 7]


def scenario(folder, spelling=str, positions="0,0,1\n"):
    (folder / "Input").mkdir()
    (folder / "Output/Ns3/QdFiles").mkdir(parents=True)
    entry = {"TX": 0, "RX": 1, **dict(zip(KEYS, zip(*STEPS * 2, strict=True), strict=True))}
    text = json.dumps({spelling(key): value for key, value in entry.items()})
    (folder / "Output/Ns3/QdFiles/qdOutput.json").write_text(text)
    (folder / "Input/NodePosition0.dat").write_text(positions)
    (folder / "Input/NodePosition1.dat").write_text("3,0,1\n")
    (folder / "Input/NodeRotation1.dat").write_text(f"{np.pi / 2},0,0\n")
    return folder


@pytest.mark.parametrize("spelling", [str, lambda key: key[:3].lower() + key[3:].title()])
def test_a_scenario_has_zenith_angles_in_rotated_frames(tmp_path, spelling):
    steps = read_nist(find_outputs(scenario(tmp_path, spelling)), None, True).snapshots
    assert list(map(len, steps)) == [2, 0, 2, 0]
    assert np.degrees([*steps[0].aod_rad[0], *steps[0].aoa_rad[0]]) == pytest.approx(
        [-10, 10, -100, -10]
    )
    assert steps[0].rx_m.tolist() == [3, 0, 1]


def test_a_trace_keeps_unusable_rows_and_empty_steps(cli, tmp_path):
    rows = "\n".join(",".join(map(str, row)) for row in STEPS[0])
    (tmp_path / "trace.txt").write_text(f"2\n{rows}\n0\n2\n{rows.replace('-4000', 'NaN')}\n")
    code, _, warnings = cli("mpc", tmp_path / "trace.txt", "-o", tmp_path / "out")
    assert code == 0
    assert "step 1 is empty" in warnings
    assert "impossible value: 1" in warnings
    assert (tmp_path / "out/paths.csv").read_text().splitlines()[-1].startswith("2,1,,0,,20.0")
    (tmp_path / "trace.txt").write_text(f"2\n{rows}\n2\n{rows[:20]}")
    assert_refused(cli("mpc", tmp_path / "trace.txt", "-o", tmp_path / "cut"), "line 9 (step 1)")


def test_too_few_poses_and_a_wrong_link_are_named(cli, tmp_path):
    scenario(tmp_path, positions="0,0,1\n0,1,1\n")
    assert_refused(cli("mpc", tmp_path, "-o", tmp_path / "out"), "2 poses for 4 steps")
    assert_refused(cli("mpc", tmp_path, "--link", "0,5", "-o", tmp_path / "out"), "can be: 0,1")


def test_headings_turn_azimuth_only_data_into_the_maps_frame(tmp_path):
    text = "step;delay_ns;gain_db;aod_az_deg;aoa_az_deg;rx_heading_deg\n0;10,5;-30;20;370;90\n"
    (tmp_path / "a.csv").write_text(text)
    (step,) = read_mpc_table(tmp_path / "a.csv").snapshots
    assert step.planar
    assert np.degrees(step.aoa_rad[0, 0]) == pytest.approx(100)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("step,delay_ns\n0,1\n", "no column 'gain_db'"),
        (f"{HEADER}\n0,2e-8,-80,0,0,180,0\n", "line 2: delay_ns"),
        (f"{HEADER}\n0,20000,-80,0,0,180,0\n", "Give nanoseconds"),
        (f"{HEADER}\n0,20,-80,0,95,180,85\n", "zenith"),
        (f"{HEADER}\n0.5,20,-80,0,0,180,0\n", "count steps"),
        (f"{HEADER}\n0,20,nan,0,0,180,0\n", "no usable MPC"),
        (f"{HEADER},heading\n0,20,-80,0,0,180,0,1\n", "rx_heading_deg"),
        (f"{HEADER},rx_x_m\n0,20,-80,0,0,180,0,1\n", "no tx_x_m"),
        (f"{HEADER}{POSES}\n0,6,-80,0,0,180,0,0,0,0,6,0,0\n", "step 0: the strongest path is 0.3"),
        (
            f"{HEADER}{POSES}\n0,20,-80,0,0,180,0,0,0,0,6,0,0\n1,20,-80,0,0,180,0\n",
            "line 3: step 1",
        ),
    ],
)
def test_a_bad_table_is_named(cli, tmp_path, text, words):
    (tmp_path / "a.csv").write_text(text)
    assert_refused(cli("mpc", tmp_path / "a.csv", "-o", tmp_path / "out"), words)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("stems", "transmitters"),
    [(("tx 1,5 m", "tx 1,8 m"), ["tx 1 5 m", "tx 1 8 m"]), (("all", "b"), ["input1", "input2"])],
)
def test_each_input_is_a_transmitter_of_its_own_whatever_its_name(tmp_path, stems, transmitters):
    files = [tmp_path / f"{stem}.csv" for stem in stems]
    for file in files:
        file.write_text(f"{HEADER}\n0,20,-80,0,0,180,0\n")
    campaign = MpcReader(tmp_path, SounderSettings()).read_all(files)
    assert [one.link for one in campaign.snapshots] == transmitters


def test_a_step_with_too_many_paths_is_refused():
    values, angles = np.ones(MOST_MPCS + 1), np.zeros((MOST_MPCS + 1, 2))
    with pytest.raises(InputError, match="100001 MPCs, over the limit"):
        Snapshot(values, values, angles, angles)


def test_nists_rotations_are_undone(data):
    plain, turning = (
        read_nist(find_outputs(data / "mpc" / name), (0, 1), True).snapshots
        for name in ("nist-lroom", "nist-lroom-rotation")
    )
    for a, b in zip(plain, turning, strict=True):
        assert to_vectors(a.aoa_rad) == pytest.approx(to_vectors(b.aoa_rad), abs=1e-5)
