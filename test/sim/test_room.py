"""The simulated room: angle and delay follow the geometry, and the preset echoes like real ones."""

import numpy as np
import pytest

from wifi_tracking.errors import InputError
from wifi_tracking.geometry import SPEED_OF_LIGHT, Area
from wifi_tracking.pipelines.experiments.echoes import scene_echoes, statistics_of
from wifi_tracking.sim.channel import LinkChannel
from wifi_tracking.sim.csi_scene import CsiScene
from wifi_tracking.sim.radio import Radio
from wifi_tracking.sim.reverberation import ReverberantChannel, diffuse_patches
from wifi_tracking.sim.room import Room, parse_room, place, surfaces
from wifi_tracking.sim.scenario import read_scenario
from wifi_tracking.site import Device, Site

SITE = Site(Device("tx", (0, 0)), (Device("rx", (4, 0)),), Area((0, 8), (0, 5)))
CARRIER_HZ = 5.24e9
FREQUENCY_HZ = Radio().frequencies(CARRIER_HZ)
POINT = np.array([[[7.0, 4.0, 1.0]]])  # 5 m from the receiver, at a cosine of 0.6 to its antennas


def channel_of(room, bare=False):
    antennas = place(SITE.receivers[0], SITE) + Radio().antenna_offsets(CARRIER_HZ, 0.0)
    parts = SITE, antennas, room, np.empty((0, 3)), FREQUENCY_HZ
    patches = diffuse_patches(SITE, room, np.random.default_rng(0))
    return LinkChannel(*parts) if bare else ReverberantChannel(*parts, patches)


def length_m(path):
    """From the phase's slope across subcarriers, on the middle antenna."""
    slope = np.polyfit(FREQUENCY_HZ - CARRIER_HZ, np.unwrap(np.angle(path[0, :, 1])), 1)[0]
    return -slope * SPEED_OF_LIGHT / (2 * np.pi)


@pytest.mark.parametrize("bare", [True, False])
def test_an_echo_has_the_angle_delay_and_level_of_its_geometry(bare):
    channel = channel_of(Room(wall_reflection=0), bare)
    echo = channel.echoes(POINT, np.array([4 * np.pi]))
    assert np.angle(echo[..., 1:] / echo[..., :-1]).mean() == pytest.approx(0.6 * np.pi, abs=0.01)
    assert length_m(echo) == pytest.approx(np.hypot(7, 4) + 5, abs=0.01)
    assert abs(echo).mean() == pytest.approx(1 / (np.hypot(7, 4) * 5), rel=0.01)
    assert length_m(channel.static) == pytest.approx(4, abs=0.01)


@pytest.mark.parametrize(("surface", "rise_m"), [("floor", 2.0), ("ceiling", 3.6)])
def test_floor_and_ceiling_add_the_path_of_a_mirror_image(surface, rise_m):
    rooms = (Room(wall_reflection=0, **{f"{surface}_reflection": one}) for one in (0, 0.5))
    direct, both = (channel_of(room).emission(POINT) for room in rooms)
    assert length_m(both - direct) == pytest.approx(np.hypot(5, rise_m), abs=0.01)
    assert abs((both - direct) / direct).mean() == pytest.approx(2.5 / np.hypot(5, rise_m), 0.01)


def test_diffuse_patches_lie_on_the_rooms_surfaces():
    patches = diffuse_patches(SITE, Room(), np.random.default_rng(0))
    bounds = surfaces(SITE, Room())
    assert bounds.tolist() == [[-0.5, 8.5], [-0.5, 5.5], [0, 2.8]]
    assert (patches[:, :, None] == bounds).any(axis=(1, 2)).all()


def test_settings_beside_a_preset_override_it():
    room = parse_room({"Preset": "furnished", "floor_reflection": 0}, SITE, "room")
    assert (room.floor_reflection, room.ceiling_reflection) == (0, 0.3)
    assert parse_room(None, SITE, "room") == Room()


def test_a_bad_room_is_named():
    with pytest.raises(InputError, match="did you mean 'furnished'"):
        parse_room({"preset": "furnishd"}, SITE, "room")
    high = Site(Device("tx", (0, 0), height_m=3), SITE.receivers, SITE.area)
    with pytest.raises(InputError, match="tx is at a height of 3 m"):
        parse_room({"preset": "furnished"}, high, "room")


def test_the_furnished_room_is_as_rough_as_the_recorded_walks_and_the_bare_one_is_not():
    content = read_scenario("furnished_walk").content
    recorded = 0.56, 0.33, 0.94, 0.78  # from scripts/match_room.py
    furnished, bare = (
        statistics_of([scene_echoes(CsiScene({**content, "room": {"preset": one}}, 0, "test"))])
        for one in ("furnished", "bare")
    )
    assert furnished == pytest.approx(recorded, rel=0.4)  # one seed is one room, and rooms differ
    assert bare.width_mps < 0.7 * furnished.width_mps
    assert bare.line_share > 1.5 * furnished.line_share
