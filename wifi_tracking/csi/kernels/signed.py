"""The twin of `window_fit.fit_window`, for a window of several antennas with usable phases."""

from functools import lru_cache

import numpy as np

from wifi_tracking.csi import conditioning, echo, spectrum
from wifi_tracking.csi.conditioning import TINY
from wifi_tracking.csi.kernels.channel import window_channel
from wifi_tracking.csi.kernels.jit import floats, kernel
from wifi_tracking.csi.window_fit import Fit
from wifi_tracking.csi.windows import Window
from wifi_tracking.records import CsiBlock, EchoPhases

F = np.float32


class SignedFitter:
    """Fits the successive windows of one link's recording."""

    def __init__(self) -> None:
        # The last window's stamps, order of antennas and relative channel.
        self._last = np.empty(0, np.int64), np.empty(0, np.int64), np.empty((0, 0, 0, 0), F)

    def fit(self, window: Window, window_s: float, doppler_hz: np.ndarray) -> Fit | None:
        """None for a window that needs the NumPy form. `doppler_hz` is even and symmetric."""
        time_s, packets = window.time_s, window.packets
        band_of, shares, hint_gap, delay_gap, spacing_hz = _bands(
            packets.frequency_hz.tobytes(), packets.frequency_hz.dtype.str
        )
        antennas, streams = packets.csi.shape[2:]
        if antennas < 2 or not hint_gap or not delay_gap:
            return None
        stamps = packets.stamp_ns.astype(np.int64)
        order, channel, plain = window_channel(
            floats(packets.csi), stamps, time_s, band_of, shares, antennas, streams, *self._last
        )
        if len(order) < 2:
            return None
        self._last = stamps, order, channel
        if (steady := channel if plain else _steadied(channel, time_s)) is None:
            return None
        group = max(1, spectrum.group_size(time_s, float(doppler_hz[-1])))
        names, pairs = _pairs(packets.antennas, tuple(order.tolist()))
        power, hint, angle, delay = _fit(
            steady, time_s, window_s, group, doppler_hz, pairs, len(shares), hint_gap, delay_gap
        )
        return Fit(power, True, hint, EchoPhases(names, angle, spacing_hz, delay))


def _steadied(channel: np.ndarray, time_s: np.ndarray) -> np.ndarray | None:
    """The NumPy form undoes turns of the phases and steps of the gains."""
    values = conditioning.with_steady_phases((channel[0] + np.complex64(1j) * channel[1])[:, None])
    if values is None:
        return None
    values = conditioning.without_steps(values, time_s, jointly=True)[:, 0]
    return np.array([values.real, values.imag], F)


@lru_cache(maxsize=64)
def _bands(frequencies: bytes, dtype: str) -> tuple[np.ndarray, np.ndarray, int, int, float]:
    """Each subcarrier's band, its share of each band, and how far apart bands are compared."""
    average, band_hz = conditioning.bands_of(
        np.frombuffer(frequencies, dtype).astype(float).tobytes()
    )
    return (
        average.argmax(axis=0),
        average.max(axis=1),
        spectrum.hint_gap(band_hz),
        *echo.delay_gap(band_hz),
    )


@lru_cache(maxsize=256)
def _pairs(
    antennas: tuple[int, ...], order: tuple[int, ...]
) -> tuple[tuple[tuple[int, int], ...], np.ndarray]:
    names, pairs = echo.named_pairs([antennas[one] for one in order])
    return names, np.array(pairs, np.int64).reshape(-1, 2)


@kernel
def _fit(
    channel: np.ndarray,
    time_s: np.ndarray,
    window_s: float,
    group: int,
    doppler_hz: np.ndarray,
    pairs: np.ndarray,
    bands: int,
    hint_gap: int,
    delay_gap: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The power, the sign hint, and the echo's angle and delay."""
    weights, thin_s, thin_weights = _weights(time_s, window_s, group)
    columns, static = _phasor_columns(channel, weights, thin_weights, group)
    fitted = columns @ _waves(thin_s, thin_weights, doppler_hz).T
    power, hint, tones = _power_and_echoes(fitted, static, bands, hint_gap)
    angle, delay = _coherences(tones, static, pairs, bands, delay_gap)
    return power, hint, angle, delay


@kernel
def _weights(
    time_s: np.ndarray, window_s: float, group: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`hann_weights`, and the times and weights of `thinned`."""
    count = len(time_s)
    weights, total = np.empty(count, F), 0.0
    for n in range(count):
        share = min(time_s[min(n + 1, count - 1)] - time_s[max(n - 1, 0)], 6 * window_s / count)
        weights[n] = np.cos(F(time_s[n] * np.pi / window_s)) ** 2 * share
        total += weights[n]
    thin_s, thin, kept = np.zeros(count // group), np.zeros(count // group, F), 0.0
    for n in range(count):
        weights[n] /= total
    for n in range(len(thin)):
        for at in range(n * group, (n + 1) * group):
            thin_s[n] += time_s[at] / group
            thin[n] += weights[at]
        kept += thin[n]
    for n in range(len(thin)):
        thin[n] /= kept
    return weights, thin_s, thin


@kernel
def _phasor_columns(
    channel: np.ndarray, weights: np.ndarray, thin_weights: np.ndarray, group: int
) -> tuple[np.ndarray, np.ndarray]:
    """`steady_phasor`, thinned and tapered as `fit_tones` takes it, and the static part.

    They are shaped (2 x (antennas + 1) x rows, thinned packets) and (2, antennas, rows).
    """
    _, antennas, rows, packets = channel.shape
    columns = np.zeros((2, antennas + 1, rows, len(thin_weights)), F)
    static = np.empty((2, antennas, rows), F)
    real, imag, size = np.empty(packets, F), np.empty(packets, F), np.empty(packets, F)
    for row in range(rows):
        total = TINY
        for part in range(2):
            for antenna in range(antennas):
                x, mean = channel[part, antenna, row], F(0)
                for n in range(packets):
                    mean += x[n] * weights[n]
                static[part, antenna, row] = mean
                total += mean * mean
        p, q = np.zeros(packets, F), np.zeros(packets, F)
        for antenna in range(antennas):
            x, y = channel[0, antenna, row], channel[1, antenna, row]
            u, v = static[0, antenna, row] / total, static[1, antenna, row] / total
            for n in range(packets):
                p[n] += x[n] * u + y[n] * v
                q[n] += y[n] * u - x[n] * v
        for n in range(packets):
            square = p[n] * p[n] + q[n] * q[n]
            size[n] = np.sqrt(square)
            p[n] /= square + F(0.01)
            q[n] /= square + F(0.01)
        _thin(size, thin_weights, group, columns[0, antennas, row])
        for antenna in range(antennas):
            x, y = channel[0, antenna, row], channel[1, antenna, row]
            for n in range(packets):
                real[n] = x[n] * p[n] + y[n] * q[n]
                imag[n] = y[n] * p[n] - x[n] * q[n]
            _thin(real, thin_weights, group, columns[0, antenna, row])
            _thin(imag, thin_weights, group, columns[1, antenna, row])
    return columns.reshape(-1, len(thin_weights)), static


@kernel
def _thin(values: np.ndarray, weights: np.ndarray, group: int, into: np.ndarray) -> None:
    if group == 2:  # the usual size, spelt out so that it takes vector instructions
        for n in range(len(into)):
            into[n] = values[2 * n] + values[2 * n + 1]
    else:
        for member in range(group):
            part = values[member:]
            for n in range(len(into)):
                into[n] += part[np.uint64(n * group)]
    middle, scale = into[len(into) // 2], F(1 / group)
    for n in range(len(into)):
        into[n] = (into[n] - middle) * weights[n] * scale


@kernel
def _waves(time_s: np.ndarray, weights: np.ndarray, doppler_hz: np.ndarray) -> np.ndarray:
    """The cosines and then the sines of `fit_tones`, each tone turned on from the one before."""
    count, tones = len(time_s), len(doppler_hz) // 2 + 1
    step_hz, slowest_hz = doppler_hz[-1] / (tones - 1), 0.1 / (time_s[-1] - time_s[0])
    now, turn, slow = np.zeros((2, count), F), np.empty((2, count), F), np.empty((2, count), F)
    for n in range(count):
        now[0, n], phase = 1, F(2 * np.pi * time_s[n] * step_hz)
        turn[0, n], turn[1, n] = np.cos(phase), np.sin(phase)
        phase = F(2 * np.pi * time_s[n] * slowest_hz)
        slow[0, n], slow[1, n] = np.cos(phase), np.sin(phase)
    waves = np.empty((2 * tones, count), F)
    p, q, u, v = now[0], now[1], turn[0], turn[1]
    for tone in range(tones):
        x, y = (slow[0], slow[1]) if tone * step_hz < slowest_hz else (p, q)
        mean_x = mean_y = left = F(0)
        for n in range(count):
            mean_x += x[n] * weights[n]
            mean_y += y[n] * weights[n]
        for n in range(count):
            left += ((x[n] - mean_x) ** 2 + (y[n] - mean_y) ** 2) * weights[n]
        cosine, sine, scale = waves[tone], waves[tones + tone], F(1) / np.sqrt(left + F(1e-12))
        for n in range(count):
            cosine[n] = (x[n] - mean_x) * scale
        for n in range(count):
            sine[n] = (y[n] - mean_y) * scale
        for n in range(count):
            p[n], q[n] = p[n] * u[n] - q[n] * v[n], p[n] * v[n] + q[n] * u[n]
    return waves


@kernel
def _power_and_echoes(
    fitted: np.ndarray, static: np.ndarray, bands: int, gap: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The power, `sign_hint`, and `restore_beam`'s echoes, shaped (2, antennas, rows, bins)."""
    _, antennas, rows = static.shape
    half, columns = fitted.shape[1] // 2, len(fitted) // 2
    bins = 2 * half - 1
    tones = np.empty((2, columns, bins), F)
    for column in range(columns):
        for part in range(2):
            cosine, sine = (
                fitted[part * columns + column],
                fitted[(1 - part) * columns + column, half:],
            )
            into, sign = tones[part, column], F(1 - 2 * part)
            positive = into[half - 1 :]
            for k in range(half):
                into[np.uint64(half - 1 - k)] = cosine[k] - sign * sine[k]
            for k in range(half):
                positive[k] = cosine[k] + sign * sine[k]
    power, lag, both = np.zeros(bins, F), np.zeros(bins, F), np.zeros(bins, F)
    echoes = np.empty((2, antennas, rows, bins), F)
    for column in range(antennas * rows):
        antenna, row = column // rows, column % rows
        x, y, band = tones[0, column], tones[1, column], row % bands
        uses = F((band >= gap) + (band < bands - gap))
        for k in range(bins):
            square = x[k] * x[k] + y[k] * y[k]
            power[k] += square / F(antennas * rows)
            both[k] += square * uses
        if band < bands - gap:
            p, q = tones[0, column + gap], tones[1, column + gap]
            for k in range(bins):
                lag[k] += y[k] * p[k] - x[k] * q[k]
        u, v = static[0, antenna, row], static[1, antenna, row]
        size = np.sqrt(u * u + v * v)
        u, v, size = u / (size + F(1e-30)), v / (size + F(1e-30)), size + size
        p, q = tones[0, antennas * rows + row], tones[1, antennas * rows + row]
        re, im = echoes[0, antenna, row], echoes[1, antenna, row]
        for k in range(bins):
            re[k] = x[k] * u + y[k] * v + p[k] * size
        for k in range(bins):
            im[k] = y[k] * u - x[k] * v + q[k] * size
    for k in range(bins):
        lag[k] = F(2) * lag[k] / (both[k] + F(1e-30))
    return power, lag, echoes


@kernel
def _coherences(
    echoes: np.ndarray, static: np.ndarray, pairs: np.ndarray, bands: int, gap: int
) -> tuple[np.ndarray, np.ndarray]:
    """The angle and the delay of `echo_phases`."""
    _, antennas, rows, bins = echoes.shape
    power, both = np.zeros((antennas, bins), F), np.zeros(bins, F)
    re, im = np.zeros(bins, F), np.zeros(bins, F)
    for antenna in range(antennas):
        own = power[antenna]
        for row in range(rows):
            x, y, band = echoes[0, antenna, row], echoes[1, antenna, row], row % bands
            uses = F((band >= gap) + (band < bands - gap)) / F(2)
            for k in range(bins):
                square = x[k] * x[k] + y[k] * y[k]
                own[k] += square
                both[k] += square * uses
            if band < bands - gap:
                p, q = echoes[0, antenna, row + gap], echoes[1, antenna, row + gap]
                for k in range(bins):
                    re[k] += x[k] * p[k] + y[k] * q[k]
                    im[k] += y[k] * p[k] - x[k] * q[k]
    angle, delay = np.empty((len(pairs), bins), np.complex64), np.empty(bins, np.complex64)
    for k in range(bins):
        delay[k] = complex(re[k] / (both[k] + F(1e-30)), im[k] / (both[k] + F(1e-30)))
    turns = np.empty(rows, np.complex128)
    for pair in range(len(pairs)):
        one, other, whole = pairs[pair, 0], pairs[pair, 1], 0j
        for row in range(rows):
            turns[row] = complex(static[0, one, row], static[1, one, row]) * complex(
                static[0, other, row], -static[1, other, row]
            )
            whole += turns[row]
        re, im = np.zeros(bins, F), np.zeros(bins, F)
        for row in range(rows):
            turn = turns[row] * whole.conjugate()
            u, v = F(turn.real / (abs(turn) + 1e-30)), F(turn.imag / (abs(turn) + 1e-30))
            x, y = echoes[0, one, row], echoes[1, one, row]
            p, q = echoes[0, other, row], echoes[1, other, row]
            for k in range(bins):
                a, b = x[k] * p[k] + y[k] * q[k], y[k] * p[k] - x[k] * q[k]
                re[k] += a * u - b * v
                im[k] += a * v + b * u
        for k in range(bins):
            scale = F(1) / (np.sqrt(power[one, k]) * np.sqrt(power[other, k]) + F(1e-30))
            angle[pair, k] = complex(re[k] * scale, im[k] * scale)
    return angle, delay


def warm_up() -> None:
    """Compile every kernel, or load it from the cache."""
    stamps = np.arange(-16, 16) * 10**7
    csi = np.ones((32, 12, 2, 1), np.complex64)
    csi[:, :, 1] = np.exp(1e-9j * stamps)[:, None, None]
    packets = CsiBlock(stamps, np.linspace(-9e6, 9e6, 12), csi)
    SignedFitter().fit(Window(0, stamps / 1e9, packets, 0.01), 0.4, np.arange(-9, 10, dtype=F))
