"""One window's Doppler spectrum, with its sign and its echo's phases where they can be had."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wifi_tracking.csi import conditioning
from wifi_tracking.csi.echo import echo_phases, restore_beam, restore_level
from wifi_tracking.csi.spectrum import fit_tones, hann_weights, sign_hint, thinned, total_power
from wifi_tracking.csi.windows import Window
from wifi_tracking.records import EchoPhases

NO_HINT = np.empty(0, np.float32)


class Fit(NamedTuple):
    power: np.ndarray
    signed: bool = False
    hint: np.ndarray = NO_HINT
    echo: EchoPhases | None = None
    phases_jumped: bool = False  # so that magnitudes were used


def fit_window(
    window: Window, window_s: float, doppler_hz: np.ndarray, passive: bool, use_phase: bool
) -> Fit:
    """Signs and phases need the static path to be the stronger and the earlier one, which a
    transmitter on the target undoes. So only a `passive` target gets them.
    """
    time_s, packets = window.time_s, window.packets
    csi, order = conditioning.live_antennas(packets.csi)
    bands, band_hz = conditioning.bands_of(packets.frequency_hz.astype(float).tobytes())
    weights = hann_weights(time_s, window_s)
    channel, jumped = None, False
    if passive and use_phase and len(csi) > 1:
        channel = conditioning.with_steady_phases(conditioning.relative_channel(csi, bands))
        jumped = channel is None and bool(packets.csi.imag.any())
    # Either way, the part common to all antennas follows them as one more.
    if channel is not None:
        steady, static = conditioning.steady_phasor(channel, time_s, weights)
    else:
        magnitude = bands @ np.abs(csi)
        levelled = conditioning.steady_magnitude(magnitude, time_s)
        steady = np.concatenate([levelled, conditioning.steady_level(magnitude, time_s)])
    tones = fit_tones(*thinned(steady, time_s, weights, doppler_hz[-1]), doppler_hz)
    spectra, common = tones[:, :-1], tones[:, -1:]
    power = total_power(spectra) / spectra[0].size
    if not passive:
        return Fit(power)
    antennas = [packets.antennas[one] for one in order]
    if channel is not None:
        echo = echo_phases(restore_beam(spectra, common, static), antennas, band_hz, static)
    else:
        echoes, trust = restore_level(spectra, common[:, 0, 0, 0], levelled @ weights)
        echo = echo_phases(echoes, antennas, band_hz)
        echo = replace(echo, delay=echo.delay * trust)
    return Fit(power, channel is not None, sign_hint(spectra, band_hz), echo, jumped)
