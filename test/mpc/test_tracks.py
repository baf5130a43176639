from dataclasses import replace

import numpy as np
import pytest

from wifi_tracking.formats.mpc.mpc_table import Campaign
from wifi_tracking.mpc.directions import turned, yaw_matrix
from wifi_tracking.mpc.labelling import OnlineLabeller, label_campaign
from wifi_tracking.mpc.mapping.reflectors import find_reflectors
from wifi_tracking.mpc.mapping.room import BOX_NAMES, Room
from wifi_tracking.mpc.records import Snapshot
from wifi_tracking.mpc.settings import MpcSettings
from wifi_tracking.mpc.tracks.paper import pair_costs, robust_spline
from wifi_tracking.pipelines.experiments.mpc import (
    EXACT,
    bounce_error_m,
    lecture_room,
    without_poses,
)
from wifi_tracking.pipelines.mpc import fit_model
from wifi_tracking.pipelines.mpc_scoring import idf1, simulated_identities


def drive(**changes):
    steps, truths = zip(*lecture_room(**changes).steps(), strict=True)
    return list(steps), truths


@pytest.fixture(scope="module")
def loop():
    steps, truths = drive()
    return steps, truths, label_campaign(steps, MpcSettings())


def test_the_noisy_loop_keeps_its_identities_and_its_walls(loop):
    _, truths, labels = loop
    assert idf1(labels, simulated_identities(truths)) > 0.9
    assert bounce_error_m(labels, truths, np.array([10, 19, 3])) < 0.2


def test_orders_are_told_apart(loop):
    _, truths, labels = loop
    right = [
        label.order[at] == np.abs(truth.image[at]).sum()
        for label, truth in zip(labels, truths, strict=True)
        for at in np.flatnonzero(truth.is_cursor & label.is_cursor)
    ]
    assert np.mean(right) > 0.97


def test_without_a_room_planes_are_named_by_their_kind(loop):
    found = {one.name: one for one in find_reflectors(loop[0], loop[2], MpcSettings())}
    assert sorted(found) == ["ceiling", "floor", "wall_1", "wall_2", "wall_3", "wall_4"]
    assert found["ceiling"].outline()[:, 2] == pytest.approx(3, abs=0.15)


def test_online(loop):
    online = OnlineLabeller(MpcSettings())
    assert idf1([online.push(one) for one in loop[0]], simulated_identities(loop[1])) > 0.85
    again = [online.push(one).track_id.max() for one in loop[0][:5]]  # time went back
    assert again[0] == -1
    assert again[-1] > 25


def test_a_plane_keeps_its_track_through_a_long_blockage():
    steps, truths = drive(bounces=1, diffuse=False)
    for step, truth in zip(steps[10:70], truths[10:70], strict=True):
        step.gain_db[truth.image[:, 0] == 1] = np.nan
    labels = label_campaign(steps, MpcSettings())
    ids = np.concatenate(
        [a.track_id[b.image[:, 0] == 1] for a, b in zip(labels, truths, strict=True)]
    )
    assert (ids > 0).sum() > 15
    assert len(set(ids[ids > 0])) == 1


def test_a_turning_robot_without_poses():
    steps, truths = drive(**EXACT | {"blockage": 0.1}, bounces=1, step_m=0.2, steps=100)
    yaws = np.cumsum(np.random.default_rng(0).normal(0, 0.5, len(steps)))
    steps = [
        replace(s, aoa_rad=turned(s.aoa_rad, yaw_matrix(y)))
        for s, y in zip(steps, yaws, strict=True)
    ]
    assert (
        idf1(label_campaign(without_poses(steps), MpcSettings()), simulated_identities(truths))
        > 0.9
    )


def test_a_cluster_spans_the_wrap_of_azimuth():
    angles = np.radians([[179, 0.1], [-179, 1], [90, 0]])
    step = Snapshot(np.array([20e-9, 21e-9, 20e-9]), np.array([-90.0, -98, -99]), angles, angles)
    labels = OnlineLabeller(MpcSettings()).push(step)
    assert labels.is_cursor.tolist() == [True, False, True]
    assert labels.cluster[0] == labels.cluster[1] != labels.cluster[2]


def test_pooled_acquisitions_share_a_cursor_and_keep_their_arrival_rate():
    runs = [drive(seed=seed, **EXACT, bounces=1, steps=12, range_db=1e4)[0] for seed in range(4)]
    names = ("delay_s", "gain_db", "aod_rad", "aoa_rad")
    steps = [
        replace(
            parts[0],
            acquisition=np.repeat(range(4), list(map(len, parts))),
            **{name: np.concatenate([getattr(one, name) for one in parts]) for name in names},
        )
        for parts in zip(*runs, strict=True)
    ]
    labels = label_campaign(steps, MpcSettings())
    assert max(one.track_id.max() for one in labels) == 7
    floor = fit_model(Campaign(steps), labels, MpcSettings(), None).tables["all", "floor"]
    assert floor["lambda_post_per_ns"].mean == pytest.approx(0.78, rel=0.25)


def test_equation_8_wraps_and_survives_a_zero_range():
    before = np.array([[0, 5, 3.1, 0, 0, 0.0]])
    after = np.array([[0, 5, -3.1, 0, 0, 0.0], [0, 7, 2.0, 0, 0, 0]])
    assert pair_costs(before, after).tolist() == [[0, 2]]


def test_the_spline_follows_a_knee_and_ignores_an_outlier():
    line = np.abs(np.arange(17.0) - 8)[:, None]
    assert robust_spline(line + 20 * (np.arange(17) == 4)[:, None], 8) == pytest.approx(
        line, abs=0.1
    )


def test_the_papers_method_tracks_clean_paths_but_not_short_chains():
    steps, truths = drive(**EXACT, bounces=1, diffuse=False, steps=20, tx_position_m=[1, 3, 1.5])
    settings = MpcSettings(method="paper")
    assert idf1(label_campaign(steps, settings), simulated_identities(truths)) > 0.85
    assert all((one.track_id == -1).all() for one in label_campaign(steps[:6], settings))


def test_the_online_map_has_one_plane_for_each_surface(loop):
    online = OnlineLabeller(MpcSettings())
    labels = [online.push(one) for one in loop[0]]
    found = find_reflectors(loop[0], labels, MpcSettings(), Room.box(np.array([10, 19, 3])))
    assert sorted(one.name for one in found) == sorted(name for pair in BOX_NAMES for name in pair)


def test_the_papers_method_does_well_on_a_scene_like_the_papers():
    steps, truths = drive(name="lecture_paper", steps=30)
    labels = label_campaign(steps, MpcSettings(method="paper"))
    assert idf1(labels, simulated_identities(truths)) > 0.45
