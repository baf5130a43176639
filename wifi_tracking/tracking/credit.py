"""How much benefit of the doubt a further track gets at each step.

A false track's log likelihood ratio is negative on average, and a true one's higher, but where the
line between them lies depends on what the radios can tell. The credit moves that line to zero.
These values were chosen on the recorded walks and on simulated crowds.
"""

import numpy as np

from wifi_tracking.records import DopplerSpectrum
from wifi_tracking.tracking.frames import Frame
from wifi_tracking.tracking.models.angle_delay import DELAY, AngleDelayResponse

FULL_LINKS = 3  # with fewer, a false track loses less
# Where echoes are diffuse and their angles unknown, a wall's echo can pass for a person. Without a
# sign, so can every line's mirror image.
DIFFUSE, CALIBRATED, CLEAN, WITHOUT_PHASES, UNSIGNED = -0.3, 0.6, 0.6, 0.4, -0.6
CLEAN_THIRD = 1.9  # beside two others, few bins are left that could speak for anyone
# The delay's coherence at the peaks: about 0.6 in the recorded room and 0.9 in a bare one.
DIFFUSE_COHERENCE, CLEAN_COHERENCE = 0.7, 0.85
MEMORY = 0.05


class Credit:
    def __init__(self, response: AngleDelayResponse) -> None:
        self._response = response
        self._coherence, self._steps = 0.0, 0

    def push(self, frame: Frame, known_targets: int) -> float:
        """The credit for a frame with motion, in which so many are known to walk."""
        spectra = frame.spectra
        if own := [_coherence(one) for one in spectra.values() if one.echo]:
            self._steps += 1
            self._coherence += max(MEMORY, 1 / self._steps) * (np.mean(own) - self._coherence)
        clean = CLEAN_THIRD if known_targets > 1 else CLEAN
        room = np.interp(self._coherence, [DIFFUSE_COHERENCE, CLEAN_COHERENCE], [DIFFUSE, clean])
        known = self._response.confidence[:, :DELAY].max(axis=(1, 2))
        total = 0.0
        for link, one in spectra.items():
            learnt = DIFFUSE + (CALIBRATED - DIFFUSE) * known[link] ** 2
            signed = max(room, learnt) if one.echo else WITHOUT_PHASES
            total += signed if one.signed else UNSIGNED
        return float(total / max(FULL_LINKS, len(spectra)))


def _coherence(spectrum: DopplerSpectrum) -> float:
    assert spectrum.echo
    weights = (spectrum.power / (spectrum.power.max() + 1e-30)) ** 2
    return float(np.abs(spectrum.echo.delay) @ weights / (weights.sum() + 1e-30))
