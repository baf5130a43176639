"""How much benefit of the doubt a further track gets at each step.

A false track's log likelihood ratio is negative on average, and a true one's higher, but where the
line between them lies depends on what the radios can tell. The credit moves that line to zero.
These values were chosen on the recorded walks and on simulated crowds.
"""

import numpy as np

from wifi_tracking.records import DopplerSpectrum
from wifi_tracking.tracking.frames import Frame
from wifi_tracking.tracking.models.angle_delay import DELAY, AngleDelayResponse

FULL_LINKS = 3  # with fewer, any lines fit some velocity, and a false track loses less
# Where echoes are diffuse and their angles unknown, a wall's echo can pass for a person. Without a
# sign, so can every line's mirror image.
DIFFUSE, CALIBRATED, CLEAN, UNSIGNED = -0.3, 0.7, 0.6, -0.6
CLEAN_THIRD = 1.9  # beside two others, few bins are left that could speak for anyone
# A room is judged from diffuse to clean by the delay's coherence at the peaks: about 0.6 in
# the recorded room and 0.9 in a bare one. Without phases, it is judged by the width of the spectrum
# within 10 dB of its peak, in cycles per window.
COHERENCES, WIDTHS = (0.7, 0.85), (10.0, 6.0)
MEMORY = 0.05


class Credit:
    def __init__(self, response: AngleDelayResponse) -> None:
        self._response = response
        self._cleanness, self._steps = 0.0, 0

    def push(self, frame: Frame, known_targets: int) -> float:
        """The credit for a frame with motion, in which so many are known to walk."""
        if not (spectra := frame.spectra):
            return 0.0
        self._steps += 1
        now = sum(map(_cleanness, spectra.values())) / len(spectra)
        self._cleanness += max(MEMORY, 1 / self._steps) * (now - self._cleanness)
        clean = CLEAN_THIRD if known_targets > 1 else CLEAN
        room = np.interp(self._cleanness * (len(spectra) >= FULL_LINKS), [0, 1], [DIFFUSE, clean])
        known = self._response.confidence[:, :DELAY].max(axis=(1, 2))
        total = 0.0
        for link, one in spectra.items():
            learnt = DIFFUSE + (CALIBRATED - DIFFUSE) * known[link] ** 2 * bool(one.echo)
            total += max(room, learnt) if one.signed else UNSIGNED
        return float(total / max(FULL_LINKS, len(spectra)))


def _cleanness(spectrum: DopplerSpectrum) -> float:
    """0 for a diffuse room's spectrum and 1 for a clean one's, and beyond either for some."""
    power = spectrum.power / (spectrum.power.max() + 1e-30)
    if spectrum.echo:
        value = np.abs(spectrum.echo.delay) @ power**2 / (power @ power + 1e-30)
    else:
        value = np.mean(power > 0.1) * np.ptp(spectrum.doppler_hz) * spectrum.window_s
    diffuse, clean = COHERENCES if spectrum.echo else WIDTHS
    return float(max(-2, (value - diffuse) / (clean - diffuse)))
