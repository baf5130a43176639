"""Other people's captures, against their MATLAB values and against csiread."""

import numpy as np
import pytest
from scipy.io import loadmat

from wifi_tracking.formats.csi.csi_file import CsiFile
from wifi_tracking.pipelines.convert import Selection, convert_job
from wifi_tracking.pipelines.info import describe_recording

# The format, packets, skips, the commonest shape, and its centre in MHz.
CAPTURES = {
    "csikit/intel/example.dat": ("intel5300", 26, 0, (30, 3, 2), None),
    "csikit/intel/log.all_csi.6.7.6.dat": ("intel5300", 29, 0, (30, 3, 1), None),
    "csiread/5300/sample_0x5_64_3000.dat": ("intel5300", 2998, 0, (30, 3, 1), None),
    "csiread/atheros/ath_csi_1.dat": ("atheros", 401, 0, (56, 3, 2), 2437),
    "csikit/nexmon/example_4339.pcap": ("nexmon", 950, 0, (52, 1, 3), 5180),
    "csikit/nexmon/example_43455c0.pcap": ("nexmon", 566, 0, (104, 1, 1), 5190),
    "csikit/nexmon/example_4358.pcap": ("nexmon", 1, 0, (234, 2, 2), 5775),
    "csikit/nexmon/example_4366c0.pcap": ("nexmon", 293, 0, (52, 1, 1), 5500),
    "csikit/esp32/example_100hz_pitraffic.csv": ("esp32-csi-tool", 833, 1, (51, 1, 1), 2447),
    "csikit/esp32/example_data.csv": ("esp32-csi-tool", 60, 0, (51, 1, 1), 2437),
    "csiread/esp32/example_csi.csv": ("esp32-csi-tool", 13, 0, (52, 1, 1), 2412),
    "esp-csi/csi_data.csv": ("esp-csi", 167, 0, (52, 1, 1), 2462),
    "csikit/feitcsi/HESU160_5500.csi": ("feitcsi", 26, 0, (1960, 2, 1), None),
    "csikit/feitcsi/HESU20_5500.csi": ("feitcsi", 28, 0, (234, 2, 1), None),
    "csikit/feitcsi/HESU80_5500.csi": ("feitcsi", 28, 0, (980, 2, 1), None),
    "csikit/feitcsi/HT20_2452.csi": ("feitcsi", 48, 0, (52, 2, 1), None),
    "csikit/feitcsi/VHT160_5500.csi": ("feitcsi", 35, 0, (468, 2, 1), None),
    "csikit/feitcsi/VHT20_5500.csi": ("feitcsi", 28, 0, (52, 2, 1), None),
    "csikit/feitcsi/VHT40_5500.csi": ("feitcsi", 26, 0, (108, 2, 1), None),
    "csikit/pico/picoscenes_ax200_example.csi": ("picoscenes", 885, 0, (52, 2, 1), 2412),
    "csikit/pico/picoscenes_iwl5300_example.csi": ("picoscenes", 112, 0, (30, 2, 1), 2437),
    "csiread/picoscenes/rx_by_qca9300.csi": ("picoscenes", 1000, 0, (56, 3, 1), 5200),
}


@pytest.fixture
def folder(data):
    return data / "csi-formats"


def packets(path):
    return [block[place : place + 1] for block in CsiFile(path) for place in range(len(block))]


def bins(packet, centre_hz):
    return np.round((packet.frequency_hz - centre_hz) / 312_500).astype(int)


@pytest.mark.parametrize("name", CAPTURES)
def test_every_capture_opens_and_converts_without_loss(folder, tmp_path, name):
    kind, count, skipped, shape, centre_mhz = CAPTURES[name]
    facts = describe_recording(folder / name)
    assert (facts["format"], facts["packets"], facts["skipped"]) == (kind, count, skipped)
    assert (facts["subcarriers"], facts["antennas"], facts["streams"]) == shape
    assert facts["carrier_hz"] == (centre_mhz and centre_mhz * 1e6)
    convert_job([folder / name], tmp_path / "out.npz", Selection())
    for before, after in zip(packets(folder / name), packets(tmp_path / "out.npz"), strict=True):
        assert (before.layout, before.transmitter) == (after.layout, after.transmitter)
        assert (before.csi == after.csi).all()
    level = np.median(
        [np.abs(one.csi[0]).sum(axis=(1, 2)) for one in packets(folder / name)[:1]], 0
    )
    assert level.min() > 0  # no null bin is left


def test_every_log_of_the_robot_array_keeps_its_whole_records(data):
    for path in sorted(data.glob("robot-array/*/*.dat")):
        content, at, whole = path.read_bytes(), 0, 0
        while (at := at + 2 + int.from_bytes(content[at : at + 2], "big")) <= len(content):
            whole += 1
        file = CsiFile(path)
        assert (sum(map(len, file)), file.format.name) == (whole, "intel5300-wsr")
        assert file.skipped == {"records cut off by the end of the file": 1}


@pytest.mark.parametrize("name", ["example", "log.all_csi.6.7.6"])
def test_intel_values_are_matlabs(folder, name):
    reference = loadmat(folder / f"csikit/matlab-reference/{name}.mat")["csi"][:, 0]
    for ours, theirs in zip(packets(folder / f"csikit/intel/{name}.dat"), reference, strict=True):
        theirs = theirs["csi"][0, 0] if theirs.dtype.names else theirs
        np.testing.assert_equal(ours.csi[0], theirs.T.reshape(ours.csi.shape[1:]))


@pytest.mark.parametrize(
    ("chip", "centre_hz"),
    [("4339", 5210e6), ("43455c0", 5210e6), ("4358", 5775e6), ("4366c0", 5530e6)],
)
def test_nexmon_values_are_matlabs_and_csireads(folder, chip, centre_hz):
    path = folder / f"csikit/nexmon/example_{chip}.pcap"
    peer = pytest.importorskip("csiread").Nexmon(str(path), chip, 80, if_report=False)
    peer.read()
    matlab = None
    if chip != "4339":
        matlab = loadmat(folder / f"csikit/matlab-reference/example_{chip}.mat")["csi_buff"]
    ours = packets(path)
    values = np.concatenate([one.csi[0].reshape(len(one.frequency_hz), -1).T for one in ours])
    np.testing.assert_equal(values, peer.csi[:, bins(ours[0], centre_hz)])
    if matlab is not None:
        # Its script passes over datagrams with four bytes more, and leaves as many rows of zeros.
        usual = peer.caplen == 1084
        assert (~usual).sum() == (18 if chip == "43455c0" else 0)
        np.testing.assert_equal(values[usual], matlab[: usual.sum(), bins(ours[0], centre_hz)])


def test_other_values_are_csireads(folder):
    csiread = pytest.importorskip("csiread")

    def both(name, make):
        peer = make(str(folder / name))
        peer.read()
        return np.concatenate([block.csi for block in CsiFile(folder / name)]), peer

    ours, peer = both("csiread/5300/sample_0x5_64_3000.dat", lambda p: csiread.Intel(p, 3, 1))
    np.testing.assert_equal(ours, peer.csi)
    ours, peer = both("csiread/atheros/ath_csi_1.dat", lambda p: csiread.Atheros(p, 3, 2))
    np.testing.assert_equal(ours, peer.csi)
    ours, peer = both("csiread/esp32/example_csi.csv", csiread.ESP32)
    np.testing.assert_equal(ours[..., 0, 0], peer.csi[:, np.r_[6:32, 33:59]])
    name = "csiread/picoscenes/rx_by_qca9300.csi"
    ours, peer = both(name, lambda p: csiread.Picoscenes(p, {"CSI": [56, 3, 1]}))
    np.testing.assert_equal(ours, peer.raw["CSI"]["CSI"])


@pytest.mark.parametrize("name", [one for one in CAPTURES if "feitcsi" in one or "ax200" in one])
def test_an_ax_cards_signal_arrives_after_its_window_opens(folder, name):
    # With the parts swapped the delay is negative. Intel 5300 logs give 100 to 240 ns.
    block = next(iter(CsiFile(folder / name)))
    step_hz = np.diff(block.frequency_hz)
    turns = (block.csi[:, 1:] * block.csi[:, :-1].conj())[:, step_hz == step_hz.min(), 0, 0]
    assert 50e-9 < -np.angle(turns.sum()) / (2 * np.pi * step_hz.min()) < 300e-9


def test_the_older_wsr_logs_keep_their_whole_records(data):
    for path in sorted(data.glob("robot-array-harder/older/*/*.dat")):
        file = CsiFile(path)
        assert (sum(map(len, file)), file.format.name) == (
            path.stat().st_size // 229,
            "intel5300-wsr",
        )


def test_the_ax200s_pilots_are_gone_and_its_channel_is_smooth(folder):
    level = np.abs(packets(folder / "csikit/pico/picoscenes_ax200_example.csi")[0].csi[0, :, :, 0])
    assert np.abs(np.diff(np.log(level), axis=0)).max() < 0.15
