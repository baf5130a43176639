import io
import zipfile

import numpy as np
import pytest

from helpers.captures import random_csi
from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi.csi_file import CsiFile

GOOD = {
    "time_s": np.arange(5) / 100,
    "frequency_hz": 5e9 + 1e6 * np.arange(4),
    "csi": random_csi((5, 4, 3, 2)),
}


def read(tmp_path, save=np.savez, **changes):
    arrays = {name: one for name, one in {**GOOD, **changes}.items() if one is not None}
    save(tmp_path / "csi.npz", **arrays)
    file = CsiFile(tmp_path / "csi.npz")
    [block] = file
    return block, file.skipped


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.parametrize("form", [np.array, np.asfortranarray, lambda one: one.astype(">c8")])
def test_the_three_arrays_are_enough(tmp_path, save, form):
    block, _ = read(tmp_path, save, csi=form(GOOD["csi"]), notes=np.array("anything"))
    np.testing.assert_equal(block.csi, GOOD["csi"])
    assert (block.stamp_ns[3], block.simulated) == (30_000_000, False)


def test_missing_axes_are_added_and_packets_without_a_time_counted(tmp_path):
    block, skipped = read(tmp_path, csi=np.ones((5, 4)), time_s=[0, 1, np.nan, 3, 4])
    assert (block.csi.shape, skipped) == ((4, 4, 1, 1), {"packets without a time": 1})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"time_s": None}, "no 'time_s'"),
        ({"time_s": 1.7e15 + np.arange(5)}, "in seconds"),
        ({"frequency_hz": 5180 + np.arange(4)}, "in hertz"),
        ({"csi": np.ones((4, 5, 3, 2))}, "5 packets x 4 subcarriers"),
        ({"csi": np.array([{}] * 5)}, "save it as numbers"),  # never unpickled
        ({"csi": np.ones((5, 4, 65, 1))}, "65 antennas, over the limit of 64"),
        ({"csi": np.ones((5, 4, 1, 17))}, "17 streams, over the limit of 16"),
        ({"csi": np.ones((5, 8193)), "frequency_hz": np.full(8193, 5e9)}, "limit of 8192"),
    ],
)
def test_what_is_wrong_is_named(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, **changes)


def test_a_header_that_claims_terabytes_is_refused_at_once(tmp_path):
    with zipfile.ZipFile(tmp_path / "csi.npz", "w") as archive:
        for name in GOOD:
            header = io.BytesIO()
            np.lib.format.write_array_header_1_0(
                header, {"descr": "<f8", "fortran_order": True, "shape": (10**6, 10**6)}
            )
            archive.writestr(f"{name}.npy", header.getvalue())
    with pytest.raises(InputError, match="over the limit"):
        list(CsiFile(tmp_path / "csi.npz"))
