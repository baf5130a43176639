"""Where the bins of an array lie that came without its frequencies, told by their number."""

import numpy as np

from wifi_tracking.formats.csi import intel, tones


def _plans() -> dict[int, np.ndarray]:
    """In units of the spacing before 802.11ax. Where counts are equal, the older standard wins."""
    plans = {}
    for he in (True, False):
        for width_mhz in (160, 80, 40, 20):
            numbers, pilots = tones.subcarriers(width_mhz, he)
            for some in (numbers, numbers[~pilots]):
                plans[len(some)] = some / (4 if he else 1)
    return plans | {52: tones.LEGACY, 30: intel.SUBCARRIERS_20_MHZ}


_PLANS = _plans()
_FFT_SIZES = (64, 128, 256, 512)
USUAL = {*_PLANS, *_FFT_SIZES, 53, 57, 117}


def offsets(
    csi: np.ndarray, spacing_hz: float | None, fft_order: bool | None
) -> tuple[np.ndarray, list[str]]:
    """Each bin's distance from the carrier in hertz, and what was assumed.

    `csi` is packets x bins x rx x tx. A spacing that is given is taken to be even.
    """
    count, assumed = csi.shape[1], []
    numbers = np.arange(count) - count // 2
    if spacing_hz is None:
        numbers, spacing_hz = _PLANS.get(count, numbers), tones.SPACING_HZ
        span_mhz = np.ptp(numbers) * spacing_hz / 1e6
        assumed.append(f"the bins span {span_mhz:.1f} MHz (--spacing-hz)")
        if count not in USUAL:
            assumed.append(f"all {count} are subcarriers of one antenna (--antennas)")
    if fft_order is None and count in _FFT_SIZES:
        # The guard bins hold zeros or constants: in the middle in an FFT's order, else at the ends.
        some = np.nan_to_num(csi[:500]).astype(complex)
        steps = np.diff(some, axis=0) if len(some) > 1 else some
        change = np.median(np.abs(steps), axis=(0, 2, 3))
        guard = np.array([-4, -3, -2, 2, 3])
        fft_order = bool(change[guard + count // 2].max() < 0.2 * np.median(change[guard]))
        order = "are in an FFT's order (--ascending)" if fft_order else "ascend (--fft-order)"
        assumed.append(f"they {order}" if assumed else f"the bins {order}")
    return spacing_hz * (np.fft.ifftshift(numbers) if fft_order else numbers), assumed
