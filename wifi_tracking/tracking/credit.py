"""How much benefit of the doubt a further track gets at each step.

A false track's log likelihood ratio is lower on average than a true one's, but where the line
between them lies depends on what the radios can tell. The credit moves that line to zero.
These values were chosen on the recorded walks and on simulated crowds.
"""

import numpy as np

from wifi_tracking.records import DopplerSpectrum
from wifi_tracking.tracking.frames import Frame
from wifi_tracking.tracking.models.angle_delay import AngleDelayResponse

FULL_LINKS = 3  # with fewer, any lines fit some velocity, and a false track loses less
# Until the angles are known, a wall's echo can pass for a person. Without a sign, so can every
# line's mirror image.
DIFFUSE, CALIBRATED, UNSIGNED = -0.35, -0.2, -0.5
CLEAN, WIDTHS = 0.6, (6.0, 10.0)  # a radar's narrow lines leave a false track nothing to live on
THIRD = 0.45  # beside two others, few bins are left that could speak for anyone


def credit_for(frame: Frame, response: AngleDelayResponse, known_targets: int) -> float:
    """The credit for a frame with motion, in which so many are known to walk."""
    total, is_full = 0.0, len(frame.spectra) >= FULL_LINKS
    for link, spectrum in frame.spectra.items():
        if not spectrum.signed:
            total += UNSIGNED
        elif known_targets > 1 and is_full:
            total += THIRD
        elif spectrum.echo:
            total += np.interp(response.angle_confidence[link] ** 2, [0, 1], [DIFFUSE, CALIBRATED])
        else:
            total += np.interp(_width(spectrum), WIDTHS, [CLEAN, DIFFUSE]) if is_full else DIFFUSE
    return float(total / max(FULL_LINKS, len(frame.spectra)))


def _width(spectrum: DopplerSpectrum) -> float:
    """Of all that lies within 10 dB of the peak, in cycles per window."""
    share = np.mean(spectrum.power > 0.1 * spectrum.power.max())
    return float(share * np.ptp(spectrum.doppler_hz) * spectrum.window_s)
