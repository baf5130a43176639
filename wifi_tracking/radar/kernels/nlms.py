"""The twin of `nlms.nlms`."""

import numpy as np

from wifi_tracking.radar.kernels.jit import parallel_kernel


@parallel_kernel
def nlms(
    reference: np.ndarray, heard: np.ndarray, taps: np.ndarray, gains: np.ndarray
) -> np.ndarray:
    x, y = reference.real.astype(np.float64), reference.imag.astype(np.float64)
    a, b = taps.real.copy(), taps.imag.copy()
    left = np.empty_like(heard)
    for n in range(len(heard)):
        real = imaginary = 0.0
        for k in range(len(a)):
            real += a[k] * x[n + k] - b[k] * y[n + k]
            imaginary += a[k] * y[n + k] + b[k] * x[n + k]
        real, imaginary = heard[n].real - real, heard[n].imag - imaginary
        left[n] = complex(real, imaginary)
        real, imaginary = real * gains[n], imaginary * gains[n]
        for k in range(len(a)):
            a[k] += real * x[n + k] + imaginary * y[n + k]
            b[k] += imaginary * x[n + k] - real * y[n + k]
    for k in range(len(a)):
        taps[k] = complex(a[k], b[k])
    return left
