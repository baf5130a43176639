"""How wide a walker's Doppler line is, and how much its phases scatter.

The same code measures recorded and simulated walks, so that the simulator's room can be held
against real ones. It reads only each antenna's power, and shares nothing with the tracker's
model of angle and delay.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from wifi_tracking.csi.spectrum import fit_tones, hann_weights
from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.pipelines.experiments.runs import table_of
from wifi_tracking.records import SECOND_NS, CsiBlock
from wifi_tracking.sim.csi_scene import CsiScene
from wifi_tracking.site import Site

WINDOW_S = 0.4
STEP_S = 0.2
PATH_SPEEDS_MPS = np.arange(-60, 61) * 0.05
SLOWEST_MPS = 0.5  # below this, a line and its mirror image overlap
LINE_MPS = 0.2  # bins this close to the true path speed make the line
SPACING_HZ = 8e6
BEARING_CELL = np.radians(5)
LENGTH_CELL_M = 0.25
FEWEST_WINDOWS = 3  # in a cell


class Echo(NamedTuple):
    """One link in one window."""

    link: int
    bearing: float  # of the walker, from the receiver
    excess_m: float  # by which the echo's path is longer than the direct one
    width_mps: float  # between the quartiles of the spectrum's power
    line_share: float  # of the power, within LINE_MPS of the true path speed
    antenna_phasors: np.ndarray  # (bins of the line, pairs of antennas)
    subcarrier_phasors: np.ndarray  # (bins of the line, 1)


class EchoStatistics(NamedTuple):
    width_mps: float
    line_share: float
    antenna_scatter_rad: float
    subcarrier_scatter_rad: float


def echoes_of(site: Site, blocks: Iterable[CsiBlock], truth: np.ndarray) -> Iterator[Echo]:
    """`truth` is one walker's track table, timed from each receiver's first packet."""
    blocks = list(blocks)
    middles_s = np.arange(WINDOW_S, truth["time_s"][-1] - WINDOW_S, STEP_S)
    times_s = middles_s + WINDOW_S / 2 * np.array([[-1], [0], [1]])
    places = np.interp(times_s, truth["time_s"], truth["x_m"] + 1j * truth["y_m"])
    transmitter = complex(*site.transmitter.position)
    for link, device in enumerate(site.receivers):
        packets = CsiBlock.join([one for one in blocks if one.receiver == device.name])
        time_s = (packets.stamp_ns - packets.stamp_ns[0]) / SECOND_NS
        carrier_hz = site.carrier_for(packets.carrier_hz)
        receiver = complex(*device.position)
        excess_m = abs(places - transmitter) + abs(places - receiver) - abs(receiver - transmitter)
        speeds = (excess_m[0] - excess_m[2]) / WINDOW_S
        for step in np.flatnonzero(abs(speeds) > SLOWEST_MPS):
            inside = abs(time_s - middles_s[step]) < WINDOW_S / 2
            window = packets[inside]
            tones = _tones(window, time_s[inside] - middles_s[step], carrier_hz)
            line = abs(PATH_SPEEDS_MPS - speeds[step]) < LINE_MPS
            yield Echo(
                link,
                float(np.angle(places[1, step] - receiver)),
                float(excess_m[1, step]),
                *_shape(tones, line),
                *_phasors(tones[line], window.frequency_hz),
            )


def scene_echoes(scene: CsiScene) -> Iterator[Echo]:
    """Those of a simulated scene with one walker."""
    return echoes_of(scene.site, scene.blocks(), table_of(scene.truth()))


def statistics_of(sessions: Iterable[Iterable[Echo]]) -> EchoStatistics:
    """A session is the echoes of any number of walks between which no radio was moved."""
    echoes, antennas, subcarriers = [], [], []
    for session in map(list, sessions):
        echoes += session
        antennas += _agreement(
            ((one.link, one.bearing // BEARING_CELL), one.antenna_phasors) for one in session
        )
        subcarriers += _agreement(
            ((one.link, one.excess_m // LENGTH_CELL_M), one.subcarrier_phasors) for one in session
        )
    # The circular standard deviation, from the squared length of the mean phasor.
    scatter = np.sqrt(-np.log([np.mean(antennas), np.mean(subcarriers)]))
    shape = np.median([(one.width_mps, one.line_share) for one in echoes], axis=0)
    return EchoStatistics(*shape.tolist(), *scatter.tolist())


def _tones(window: CsiBlock, time_s: np.ndarray, carrier_hz: float) -> np.ndarray:
    """Tones fitted to the power, free of the gain; shaped (bins, antennas, subcarriers)."""
    power = np.abs(window.csi[..., 0].T) ** 2
    power = (power / power.mean(axis=(0, 1))).astype(np.float32)
    doppler_hz = (PATH_SPEEDS_MPS * carrier_hz / SPEED_OF_LIGHT).astype(np.float32)
    return fit_tones(power, time_s, hann_weights(time_s, WINDOW_S), doppler_hz)


def _shape(tones: np.ndarray, line: np.ndarray) -> tuple[float, float]:
    """The width and the line's share, on one side of the symmetric spectrum, above the noise."""
    power = (np.abs(tones) ** 2).sum(axis=(1, 2))
    side = PATH_SPEEDS_MPS > 0
    share = power[side] - power.min()
    share /= share.sum()
    low, high = np.interp([0.25, 0.75], np.cumsum(share), PATH_SPEEDS_MPS[side])
    return float(high - low), float(share[(line | line[::-1])[side]].sum())


def _phasors(tones: np.ndarray, frequency_hz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Per bin, the phases between antennas and between subcarriers, as long as its power share."""
    first, second = np.triu_indices(tones.shape[1], 1)
    gap = int(np.abs(frequency_hz - frequency_hz[0] - SPACING_HZ).argmin())
    antennas = (tones[:, first] * tones[:, second].conj()).sum(axis=2)
    subcarriers = (tones[..., :-gap] * tones[..., gap:].conj()).sum(axis=(1, 2))[:, None]
    power = (np.abs(tones) ** 2).sum(axis=(1, 2))[:, None]
    share = power / power.sum()
    return share * np.exp(1j * np.angle(antennas)), share * np.exp(1j * np.angle(subcarriers))


def _agreement(phasors: Iterable[tuple[object, np.ndarray]]) -> list[float]:
    """Per window, the mean cosine between its bins' phases and those of the cell's other windows.

    That estimates the squared length of the cell's mean phasor without bias, however few windows
    the cell has.
    """
    cells: dict[object, list[np.ndarray]] = {}
    for cell, bins in phasors:
        cells.setdefault(cell, []).append(bins.sum(axis=0))
    cosines = []
    for windows in map(np.array, cells.values()):
        if len(windows) >= FEWEST_WINDOWS:
            others = (windows.sum(axis=0) - windows) / (len(windows) - 1)
            cosines += (windows * others.conj()).real.mean(axis=1).tolist()
    return cosines
