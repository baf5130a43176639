"""Phase noise between a channel and the reference, and the false echoes that it makes.

An echo changes the static signal's amplitude as much as its phase. Phase noise changes the phase
alone, which shows as two equal sidebands whose amplitude parts cancel.
"""

import numpy as np

from wifi_tracking.radar.ambiguity import Ambiguity
from wifi_tracking.radar.clean import Echo

NOISY = 4.0  # the median over Doppler of the phase's power over the amplitude's; noise gives 1
LEAST_AMPLITUDE = 0.2  # the same ratio upside down, at an echo; a true one gives 1


def _amplitude_share(ambiguity: Ambiguity, samples: np.ndarray, static: complex) -> np.ndarray:
    """For one lag and each Doppler bin, the amplitude's power over the phase's."""
    cells = ambiguity.transform(samples * np.exp(-1j * np.angle(static)))
    mirrored = cells[::-1].conj()
    return (np.abs(cells + mirrored) ** 2 + 1e-30) / (np.abs(cells - mirrored) ** 2 + 1e-30)


def without_phase_noise(
    ambiguity: Ambiguity, samples: np.ndarray, static: np.ndarray, echoes: list[Echo]
) -> tuple[list[Echo], float]:
    """The echoes that are not phase noise, and how far that lies over other noise, as a ratio.

    `samples` is (batches, lags), and `static` has the correlation that was cancelled at each lag.
    """
    strongest = int(np.abs(static).argmax())
    shares = _amplitude_share(ambiguity, samples[:, strongest], static[strongest])
    excess = float(1 / np.sort(shares)[len(shares) // 2])
    if excess < NOISY:
        return echoes, excess
    kept = []
    for echo in echoes:
        lag, row = round(echo.lag), np.abs(ambiguity.grid.doppler_hz - echo.doppler_hz).argmin()
        if _amplitude_share(ambiguity, samples[:, lag], static[lag])[row] > LEAST_AMPLITUDE:
            kept.append(echo)
    return kept, excess
