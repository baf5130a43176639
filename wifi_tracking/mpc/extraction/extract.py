"""One acquisition to its MPCs, by the method that the sounder allows."""

import math
from dataclasses import replace

import numpy as np

from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.mpc.directions import length, to_angles, to_vectors
from wifi_tracking.mpc.extraction.arrays import Acquisition, Sounder
from wifi_tracking.mpc.extraction.beam_sweep import swept_paths
from wifi_tracking.mpc.extraction.correlation import impulse_responses
from wifi_tracking.mpc.extraction.sage import coherent_share, sage_paths
from wifi_tracking.mpc.records import Snapshot
from wifi_tracking.mpc.settings import SounderSettings

JUDGED_ACQUISITIONS = 7
# Of the loudest pulse, one wave explains 0.9 in most coherent sweeps, and 0.1 to 0.4 in a phased
# array's packets. Horns overlap too little to be sure: their packets give 0.5 to 0.8.
COHERENT_SHARE, INCOHERENT_SHARE = 0.8, 0.5
DIRECT_WITHIN_DB = 15.0  # of the strongest path


class CoherenceJudge:
    """Decides from a campaign's first acquisitions what its arrays file leaves open."""

    def __init__(self, sounder: Sounder) -> None:
        self._sounder = sounder
        self._shares: list[float] = []

    @property
    def found_incoherent(self) -> bool:
        return bool(self._shares) and float(np.median(self._shares)) < INCOHERENT_SHARE

    @property
    def warning(self) -> str:
        """What the user should hear of it, if anything."""
        if self.found_incoherent:
            return (
                "the beams' phases and timings do not agree, so only their magnitudes are used; "
                "add 'coherent: false' to the arrays file, or 'coherent: true' if they should"
            )
        if len(self._shares) >= 3 and np.median(self._shares) < COHERENT_SHARE:
            return (
                "the beams' phases and timings fit the arrays file poorly; if each pair of beams "
                "is a packet of its own, add 'coherent: false', or else check the patterns"
            )
        return ""

    def push(self, acquisition: Acquisition) -> Sounder:
        """The sounder to extract this acquisition with."""
        if self._sounder.coherent is not None:
            return self._sounder
        if len(self._shares) < JUDGED_ACQUISITIONS:
            sounder = self._sounder.sampled_as(acquisition)
            first = replace(acquisition, samples=acquisition.samples[:1])
            responses = impulse_responses(first, sounder)[0]
            if (scale := np.abs(responses).max()) > 0:
                share = coherent_share(responses / scale, sounder)
                self._shares += [] if share is None else [share]
        return replace(self._sounder, coherent=not self.found_incoherent)


def extract(acquisition: Acquisition, sounder: Sounder, settings: SounderSettings) -> Snapshot:
    """The MPCs of every sweep, by delay, with their angles turned into the map's frame."""
    sounder = sounder.sampled_as(acquisition)
    swept, sweeps = sounder.coherent is False, []
    for responses in impulse_responses(acquisition, sounder):
        found = np.zeros((0, 8))
        if (scale := float(np.abs(responses).max())) > 0:  # keeps single precision in its range
            found = (swept_paths if swept else sage_paths)(responses / scale, sounder, settings)
            found[:, 1] += 20 * math.log10(scale)
        found = found[np.argsort(found[:, 0])]
        found[:, 0] = acquisition.first_delay_s + found[:, 0] / sounder.chip_rate_hz
        for at, turn in ((2, acquisition.tx_rotation), (5, acquisition.rx_rotation)):
            found[:, at : at + 3] = found[:, at : at + 3] @ (np.eye(3) if turn is None else turn).T
        if swept and len(found):
            found = _in_absolute_time(found, acquisition, sounder)
        sweeps.append(found)
    table = np.concatenate(sweeps)
    aod, aoa = to_angles(table[:, 2:5]), to_angles(table[:, 5:])
    for array, angles in ((sounder.tx, aod), (sounder.rx, aoa)):
        if len(array) == 1:
            angles[:] = np.nan
        elif array.fan or (swept and array.level):
            angles[:, 1] = np.nan
    return Snapshot(
        table[:, 0].copy(),
        table[:, 1].copy(),
        aod,
        aoa,
        acquisition.tx_m,
        acquisition.rx_m,
        np.repeat(np.arange(len(sweeps)), list(map(len, sweeps))) if len(sweeps) > 1 else None,
        acquisition.stamp_ns,
        acquisition.simulated,
        rx_rotation=acquisition.rx_rotation,
    )


def _in_absolute_time(paths: np.ndarray, acquisition: Acquisition, sounder: Sounder) -> np.ndarray:
    """Packets keep no absolute time. An early path along the line between the ends restores it."""
    if acquisition.tx_m is not None and acquisition.rx_m is not None:
        line = acquisition.rx_m - acquisition.tx_m
        first = paths[paths[:, 1] > paths[:, 1].max() - DIRECT_WITHIN_DB][0]
        ends = (sounder.tx, first[2:5], line), (sounder.rx, first[5:], -line)
        if all(
            len(array) == 1 or _angle_rad(seen, expected, array.level) < array.beamwidth_rad
            for array, seen, expected in ends
        ):
            # What seems to come before the direct path is a beam that was aligned wrongly.
            paths = paths[paths[:, 0] >= first[0]]
            return np.asarray(paths + np.eye(8)[0] * (length(line) / SPEED_OF_LIGHT - first[0]))
    early_s = max(1 / sounder.chip_rate_hz - paths[0, 0], 0.0)  # delays must be positive
    return np.asarray(paths + np.eye(8)[0] * early_s)


def _angle_rad(first: np.ndarray, second: np.ndarray, level: bool) -> float:
    one, other = to_vectors(to_angles(np.array([first, second])) * [1, not level])
    return math.acos(min(max(float(one @ other), -1.0), 1.0))
