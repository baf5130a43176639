import math

import numpy as np
import pytest

from helpers import ROOT
from wifi_tracking.formats.mpc.material_library import read_library, write_library
from wifi_tracking.mpc.model import qd
from wifi_tracking.mpc.model.materials import Rician
from wifi_tracking.mpc.records import Snapshot, free_space_gain_db
from wifi_tracking.pipelines.experiments.mpc import round_trip_errors


def test_equations_1_to_5_on_a_cluster_with_an_obvious_answer():
    late_ns = np.arange(5.0)
    level_db = np.r_[0, -6 - qd.DB * late_ns[1:] / 2]
    gain_db = free_space_gain_db(30e-9, 60e9) - 9 + level_db
    angles = np.radians(np.column_stack([[180, 178, -178, 178, -178], np.ones(5)]))
    step = Snapshot(30e-9 + late_ns * 1e-9, gain_db, angles, angles)
    values = qd.fit_cluster(step, np.arange(5), 0, 60e9, 3)
    power, off = 10 ** (level_db / 10), np.array([0, -2, 2, -2, 2])
    assert values["reflection_loss_db"] == pytest.approx(9)
    assert values["k_post_db"] == pytest.approx(-10 * math.log10(power[1:].sum()))
    assert values["k_ray_post_db"] == pytest.approx(6)
    assert values["gamma_post_ns"] == pytest.approx(2)
    assert values["lambda_post_per_ns"] == pytest.approx(3 / 4)
    assert values["spread_az_deg"] == pytest.approx(math.sqrt(np.cov(off, aweights=power, ddof=0)))
    assert "gamma_pre_ns" not in values
    assert math.isnan(qd.summarise([values] * 2, 3)["gamma_post_ns"].mean)


@pytest.mark.parametrize(("mean", "deviation"), [(10.8, 4.24), (0.8, 0.01), (3, 1.5)])
def test_a_rician_has_the_moments_asked_for(mean, deviation):
    rng, rician = np.random.default_rng(0), Rician.with_moments(mean, deviation)
    draws = [rician.draw(rng) for _ in range(20_000)]
    assert (np.mean(draws), np.std(draws)) == pytest.approx((mean, deviation), rel=0.02)


def test_a_library_survives_writing(tmp_path):
    library = read_library(ROOT / "config/lecture_room_materials.csv")
    write_library(tmp_path / "copy.csv", library.values())
    assert read_library(tmp_path / "copy.csv") == library


def test_our_library_has_nists_columns_and_theirs_open(data):
    theirs = data / "mpc/nist-material-libraries"
    files = theirs / "materialLibraryLectureRoom.csv", ROOT / "config/lecture_room_materials.csv"
    assert len({file.read_text().splitlines()[0] for file in files}) == 1
    assert all(read_library(file) for file in theirs.rglob("*.csv"))


def test_generating_and_fitting_again_returns_the_library():
    for name, errors in round_trip_errors(200).items():
        tolerance = 0.7 if name.endswith("Precursor") else 0.2
        assert len(errors) >= (3 if name.endswith("Precursor") else 6)
        assert max(map(abs, errors.values())) < tolerance, (name, errors)
