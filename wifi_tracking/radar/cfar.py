"""Cell-averaging CFAR along Doppler, over all the lags of a map."""

import numpy as np

# In Doppler resolutions, 1 / window, on each side of the cell under test.
GUARD = 3.0
TRAINING = 12.0
RAISED = 1.5  # a lag whose floor is this far above the others' has noise of its own
MARGIN = 2.0  # on such a floor, which is the median of few independent cells


class Cfar:
    """The training cells lie on both sides in Doppler, as far as the axis reaches."""

    def __init__(self, bins: int, bins_per_resolution: float, false_alarm_rate: float) -> None:
        reach = min(int((GUARD + TRAINING) * bins_per_resolution), bins - 1)
        offsets = np.arange(-reach, reach + 1)
        self._kernel = (np.abs(offsets) > GUARD * bins_per_resolution).astype(float)
        cells = np.arange(bins)[:, None] + offsets
        training = self._kernel * ((cells >= 0) & (cells < bins))
        self._counts = np.maximum(training.sum(axis=1), 1)
        # For each cell, the share of pairs of its training cells that lie at each distance.
        spectra = np.abs(np.fft.rfft(training / self._counts[:, None], 2 * len(offsets))) ** 2
        self._pairs = np.fft.irfft(spectra)[:, : min(len(offsets), bins)]
        self._pairs[:, 1:] *= 2
        self._rate = false_alarm_rate

    def noise(self, power: np.ndarray) -> np.ndarray:
        """The level around each Doppler bin of a map shaped (bins, lags)."""
        rows = power @ np.full(power.shape[1], 1 / power.shape[1], power.dtype)
        reach = len(self._kernel) // 2
        return np.convolve(rows, self._kernel)[reach : reach + len(rows)] / self._counts

    def factor(self, bin_correlation: np.ndarray, independent_lags: float = 1.0) -> np.ndarray:
        """The threshold of each Doppler bin, as a factor on its `noise`.

        Neighbouring cells share their noise: `bin_correlation` is the square, by distance in bins.
        The textbook factor holds for the number of independent cells that they are worth.
        """
        cells = independent_lags / np.maximum(
            self._pairs @ bin_correlation[: self._pairs.shape[1]], 1e-9
        )
        return cells * (self._rate ** (-1 / cells) - 1)


def independent_lags(auto: np.ndarray) -> float:
    """What a map's lags are worth, given the reference's two-sided autocorrelation."""
    lags = (len(auto) + 1) // 2
    pairs = lags - np.abs(np.arange(1 - lags, lags))
    return float(lags**2 / (pairs @ np.abs(auto / auto[lags - 1]) ** 2))


def lag_floors(power: np.ndarray) -> np.ndarray:
    """How far each lag's floor stands above the level that `Cfar.noise` gives; 1 for most.

    Phase noise and gain jitter scatter the direct signal over all Dopplers, at its lag only.
    Such a lag is judged by its own floor, with a margin for the few cells that show it.
    """
    floors = np.sort(power.T)[:, len(power) // 2] + 1e-30
    ratios = floors / floors.mean()
    return np.where(ratios > RAISED, MARGIN * ratios, 1.0)
