"""The packets that light the room: made up as 802.11a/g OFDM, or cut from recordings."""

from pathlib import Path

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.text import open_binary

WIFI_RATE_HZ = 20e6
MOST_PACKETS = 64
MOST_FILE_BYTES = 1 << 24
SHORTEST, LONGEST = 400, 20_000  # samples of a recorded packet

_CARRIERS = np.r_[-26:0, 1:27]
_PILOTS = {-21: 1, -7: 1, 7: 1, 21: -1}
_SHORT = np.array([1, -1, 1, -1, -1, 1, 0, -1, -1, 1, 1, 1, 1]) * (1 + 1j) * np.sqrt(13 / 6)
_LONG = np.array(
    [int(f"{sign}1") for sign in "++--++-+-++++++--++-+-+++++--++-+-+-----++--+-+-++++"]
)


def _symbols(carriers: np.ndarray, values: np.ndarray) -> np.ndarray:
    bins = np.zeros((*values.shape[:-1], 64), complex)
    bins[..., carriers] = values
    return np.fft.ifft(bins)


def ofdm_packets(rng: np.random.Generator) -> list[np.ndarray]:
    """Both training fields, then 0.1 to 0.8 ms of 16-QAM symbols with pilots and prefixes."""
    short, long = _symbols(np.arange(-24, 25, 4), _SHORT), _symbols(_CARRIERS, _LONG)
    preamble = np.concatenate([np.tile(short, 3)[:160], long[32:], long, long])
    packets = []
    for count in rng.integers(25, 200, MOST_PACKETS):
        values = (rng.choice([-3, -1, 1, 3], (count, 52, 2)) @ [1, 1j]) / np.sqrt(10)
        polarity = rng.choice([-1, 1], (count, 1))
        values[:, np.isin(_CARRIERS, list(_PILOTS))] = polarity * list(_PILOTS.values())
        body = _symbols(_CARRIERS, values)
        packets.append(np.concatenate([preamble, np.hstack([body[:, -16:], body]).ravel()]))
    return packets


def recorded_packets(folder: Path, rng: np.random.Generator) -> list[np.ndarray]:
    """Bursts from the `.dat` files under a folder: int16 I and Q at 20 MS/s."""
    packets = []
    for path in sorted(folder.rglob("*.dat")):
        with open_binary(path) as file:
            data = file.read(MOST_FILE_BYTES)
        values = np.frombuffer(data, "<i2", len(data) // 4 * 2).astype(np.float32)
        if len(samples := values.view(np.complex64)) < SHORTEST:
            continue
        level = np.convolve(np.abs(samples) ** 2, np.ones(32), "same")
        edges = np.flatnonzero(np.diff(np.r_[0, level > 0.03 * np.quantile(level, 0.75), 0]))
        bursts = (samples[first:end][:LONGEST] for first, end in edges.reshape(-1, 2))
        packets += [burst for burst in bursts if len(burst) >= SHORTEST]
    if not packets:
        raise InputError(f"{folder} holds no packets; name a folder of int16 IQ files, *.dat")
    return [packets[place] for place in rng.permutation(len(packets))[: 4 * MOST_PACKETS]]
