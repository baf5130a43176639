"""Multipath from a bag is carried into the map's frame through its tf."""

import numpy as np
import pytest

from helpers.sounder import recording
from wifi_tracking.formats.ros.bag import BagWriter


@pytest.mark.parametrize("output", ["mpcs", "impulse_responses"])
def test_a_bag_is_mapped_in_the_maps_frame(cli, tmp_path, output):
    with BagWriter(tmp_path / "bag") as bag:
        for message in recording(output):
            bag.write(message)
    assert cli("mpc", tmp_path / "bag", "--jobs", 1, "-o", tmp_path / "out")[0] == 0
    paths = np.genfromtxt(tmp_path / "out/paths.csv", delimiter=",", names=True)
    direct = paths[paths["order"] == 0]
    assert direct["rx_x_m"] == pytest.approx([3, 3.4, 3.8], abs=1e-3)
    assert direct["aoa_az_deg"][0] == pytest.approx(-153.4, abs=3)
