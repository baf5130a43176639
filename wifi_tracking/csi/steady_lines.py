"""Find and remove tones that stay as they are, such as a fan's or those of a radio's own making.

Whatever crosses a room changes its Doppler, its strength or its delay within a few metres.
Times are for a target at 1 m/s, and `values` is shaped (slots, columns).
"""

import numpy as np

from wifi_tracking.csi.motion_loops import SLOT_S, row_products

SHORTEST_S = 1.4  # of history, before any line can be called steady
MOST_LINES = 4
SLOWEST_HZ = 1.0
PROMINENCE = 5.0  # over the tones within 3 Hz
LIKENESS = 0.85  # between the line's profiles in each third of the history
CLEAR = 3.0  # times what else moves
_POINTS = 512
_NEAR = 32  # bins
_BIN_HZ = 1 / (SLOT_S * _POINTS)


def steady_lines(time_s: np.ndarray, values: np.ndarray) -> list[float]:
    """The frequencies of the steady lines, strongest first."""
    lines: list[float] = []
    while time_s[-1] - time_s[0] >= SHORTEST_S and len(lines) < min(MOST_LINES, len(time_s) // 12):
        rest = without_lines(time_s, values, lines)
        line_hz = _strongest_line(time_s - time_s[0], rest)
        if line_hz is None or not _is_steady(time_s, rest, line_hz):
            break
        lines.append(line_hz)
    return lines


def without_lines(time_s: np.ndarray, values: np.ndarray, lines_hz: list[float]) -> np.ndarray:
    """What a least-squares fit of the lines, a constant and a slope leaves."""
    offset_s = time_s - time_s.mean()
    if not lines_hz:  # a constant and a slope are orthogonal, and need no solver
        trend = np.array([np.ones(len(time_s)), offset_s], np.float32)
        return np.asarray(values - trend.T @ (trend @ values / row_products(trend, trend)[:, None]))
    phase = 2 * np.pi * np.outer(offset_s, lines_hz)
    design = np.column_stack([np.ones(len(time_s)), np.cos(phase), np.sin(phase)])
    # Given enough packets, each line may wander a little.
    sloped = design if len(time_s) > 6 * design.shape[1] else design[:, :1]
    design = np.column_stack([design, sloped * offset_s[:, None]])
    # A second fit discounts stray packets, whose share of the first would pass for motion.
    miss = np.square(values - design @ _fit(design, values)).sum(axis=1, keepdims=True)
    trust = 1 / np.sqrt(np.maximum(1, miss / (2 * np.median(miss) + 1e-30)))
    return np.asarray(values - design @ _fit(design * trust, values * trust), np.float32)


def _strongest_line(time_s: np.ndarray, values: np.ndarray) -> float | None:
    grid = np.zeros((values.shape[1], _POINTS), np.float32)
    grid[:, np.round(time_s / SLOT_S).astype(int)] = values.T
    spectra = np.fft.rfft(grid)
    power = (spectra.real**2 + spectra.imag**2).sum(axis=0)
    around = np.sort(power[:-1].reshape(-1, _NEAR))[:, _NEAR // 2]
    floor = np.interp(np.arange(len(power)), (np.arange(len(around)) + 0.5) * _NEAR, around)
    standing = power * (power > PROMINENCE * floor)
    standing[: round(SLOWEST_HZ / _BIN_HZ)] = 0
    standing[1:] *= power[1:] > power[:-1]  # the flank of a drift is no line
    if not standing[peak := int(standing.argmax())]:
        return None
    # The grid folds faster lines and blurs the peak; the packets' own times settle both.
    folded_hz = peak * _BIN_HZ
    aliases_hz = np.array([folded_hz, 1 / SLOT_S - folded_hz, 1 / SLOT_S + folded_hz])
    tones_hz = (aliases_hz[:, None] + np.linspace(-0.6, 0.6, 7) * _BIN_HZ).ravel()
    phase = np.outer(2 * np.pi * tones_hz, time_s).astype(np.float32)
    parts = np.concatenate([np.cos(phase), np.sin(phase)]) @ values
    return float(tones_hz[row_products(parts, parts).reshape(2, -1).sum(axis=0).argmax()])


def _is_steady(time_s: np.ndarray, values: np.ndarray, line_hz: float) -> bool:
    phase = 2 * np.pi * line_hz * time_s
    design = np.column_stack([np.ones(len(time_s)), np.cos(phase), np.sin(phase)])
    profiles, noise = [], []
    for third in np.array_split(np.arange(len(time_s)), 3):
        fit = _fit(design[third], values[third])
        profiles.append(fit[1] + 1j * fit[2])
        left = np.square(values[third] - design[third] @ fit).sum() / (len(third) - 3)
        noise.append(4 * left / len(third))
    overlap = np.abs(np.array(profiles) @ np.conj(profiles).T)
    power = (overlap.diagonal() - noise).max()
    # A faint line scatters with the noise, but few packets must not let motion pass for one.
    chance = np.sqrt(abs(power) * min(np.mean(noise), abs(power) * len(time_s) / 4000))
    return bool(power > CLEAR * np.mean(noise) and overlap.min() > LIKENESS * power - chance)


def _fit(design: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Least squares, with a ridge for a line that the packet rate folds onto another or onto 0."""
    normal = design.T @ design + 1e-6 * len(design) * np.eye(design.shape[1])
    return np.asarray(np.linalg.solve(normal, design.T @ values))
