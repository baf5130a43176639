"""The loops over every particle, compiled. Importing this needs Numba, and compiles them.

Each has a NumPy twin that defines it, and that a test holds it equal to. Short polynomials stand in
for the sine, arctangent, exponential and logarithm, so that loops take vector instructions.
"""

from typing import Any

import numba
import numpy as np

from wifi_tracking.tracking.table_kernels import CUBE, OPTIONS, ROW, ROWS, cell, kernel

f = np.float32
_at = np.uint32  # an unsigned index needs no test for wrapping round
_inline = numba.njit(inline="always", **OPTIONS)


@_inline
def _arctan2(y: Any, x: Any) -> Any:
    ratio = min(abs(x), abs(y)) / (max(abs(x), abs(y)) + f(1e-20))
    square = ratio * ratio
    angle = f(0.1462644) - f(0.0389865) * square
    angle = ratio * (f(0.9992138) + square * (square * angle - f(0.3211750)))
    angle = f(np.pi / 2) - angle if abs(y) > abs(x) else angle
    angle = f(np.pi) - angle if x < 0 else angle
    return -angle if y < 0 else angle


@_inline
def _leg(states: np.ndarray, end: np.ndarray, distance: np.ndarray, closing: np.ndarray) -> None:
    """Each state's distance from a radio, and the speed at which that shrinks."""
    x, y, vx, vy = states[0], states[1], states[2], states[3]
    end_x, end_y, rise_squared = end[0], end[1], end[2]
    for n in range(len(x)):
        dx, dy = end_x - x[n], end_y - y[n]
        length = np.sqrt(dx * dx + dy * dy + rise_squared)
        distance[n], closing[n] = length, (dx * vx[n] + dy * vy[n]) / length


@kernel(f"{ROWS}({ROWS}, UniTuple({ROW}, 5), {ROW})")
def walk(particles: np.ndarray, noise: tuple[np.ndarray, ...], values: np.ndarray) -> np.ndarray:
    """See `models.motion.walk`."""
    dt, typical, pace, pull, fastest, spread, drift, sharp, sharp_chance, wander, slow = values
    moved = np.empty_like(particles)
    old_x, old_y, new_x, new_y = particles[2], particles[3], moved[2], moved[3]
    pacing, turning, choosing = noise[2], noise[3], noise[4]
    per_typical, per_slow = f(1) / typical, f(1) / max(slow, f(1e-9))
    for n in range(len(old_x)):
        vx, vy = old_x[n] + f(1e-9), old_y[n]
        old = np.sqrt(vx * vx + vy * vy) * per_typical
        pulled = pull * (f(1) - old) if old > f(0.25) else f(0)
        new = min(abs(old + pace * pacing[n] + pulled), fastest)
        chance = pacing[n] * f(12**-0.5) + f(0.5)
        cruise = chance * per_slow if chance < slow else f(1) + pace * pacing[n]
        gain = (cruise if slow > 0 else new) / old
        agility = (drift + f(0.03) / (old + f(0.03))) * spread
        agility = sharp if choosing[n] * f(12**-0.5) + f(0.5) < sharp_chance else agility
        half = min(f(np.pi), max(f(-np.pi), agility * turning[n])) * f(0.5)
        square = half * half
        c = f(1) + square * (f(-0.4999356) + square * (f(0.0415070) - square * f(0.0012758)))
        s = half * (f(1) + square * (f(-0.1660786) + square * f(0.0076338)))
        cosine, sine = gain * (c * c - s * s), gain * f(2) * c * s
        new_x[n], new_y[n] = vx * cosine - vy * sine, vx * sine + vy * cosine
    for axis in range(2):
        place, before, after = particles[axis], particles[axis + 2], moved[axis + 2]
        jitter, into = noise[axis], moved[axis]
        for n in range(len(place)):
            into[n] = place[n] + (before[n] + after[n]) * (dt * f(0.5)) + wander * jitter[n]
    return moved


@kernel(f"{ROW}({ROWS}, {ROWS}, f4, {ROWS})")
def weigh_doppler(
    states: np.ndarray, ends: np.ndarray, bins_per_mps: float, doppler: np.ndarray
) -> np.ndarray:
    """See `likelihoods.table.TabledLikelihood`, without an echo."""
    (links, bins), count = doppler.shape, states.shape[1]
    total, lit, places = np.zeros(count, f), np.zeros(count, f), np.empty(count, np.int32)
    distance, closing = np.empty(count, f), np.empty(count, f)
    if ends.shape[1] > links:
        _leg(states, ends[:, links], distance, lit)
    for link in range(links):
        _leg(states, ends[:, link], distance, closing)
        table = doppler[link]
        for n in range(count):
            places[n] = cell((lit[n] + closing[n]) * bins_per_mps + f(bins / 2), bins)
        for n in range(count):
            total[n] += table[_at(places[n])]
    return total


@kernel(
    f"{ROW}({ROWS}, {ROWS}, f4, {ROWS}, c8[:, :, ::1], {CUBE}, {ROWS}, {CUBE})",
)
def weigh_echo(
    states: np.ndarray,
    ends: np.ndarray,
    bins_per_mps: float,
    doppler: np.ndarray,
    phasors: np.ndarray,
    gains: np.ndarray,
    level_db: np.ndarray,
    terms: np.ndarray,
) -> np.ndarray:
    """See `likelihoods.table.TabledLikelihood`, with an echo."""
    (links, bins), count, cells = doppler.shape, states.shape[1], terms.shape[1]
    total, x, y = np.zeros(count, f), states[0], states[1]
    lit_m, lit, distance = np.empty(count, f), np.empty(count, f), np.empty(count, f)
    closing, loss = np.empty(count, f), np.empty(count, f)
    places, bearings = np.empty(count, np.int32), np.empty(count, np.int32)
    lengths, bits = np.empty(count, np.int32), distance.view(np.int32)
    rows = np.empty((bins, 16), f)  # all that a bin needs, in one line of the cache
    _leg(states, ends[:, links], lit_m, lit)
    for link in range(links):
        for at in range(bins):
            for channel in range(4):
                z, gain = phasors[link, channel, at], gains[link, channel // 3, at]
                rows[at, 3 * channel], rows[at, 3 * channel + 1] = gain * z.real, gain * z.imag
                rows[at, 3 * channel + 2] = gain * (z.real * z.real + z.imag * z.imag)
            rows[at, 12], rows[at, 13] = doppler[link, at], level_db[link, at] * f(0.1)
            rows[at, 14], rows[at, 15] = gains[link, 2, at], gains[link, 3, at]
        _leg(states, ends[:, link], distance, closing)
        end_x, end_y, direct_m = ends[0, link], ends[1, link], ends[3, link]
        for n in range(count):
            places[n] = cell((lit[n] + closing[n]) * bins_per_mps + f(bins / 2), bins)
        for n in range(count):
            turns = _arctan2(y[n] - end_y, x[n] - end_x) * f(0.5 / np.pi) + f(0.5)
            bearings[n] = cell(turns * f(cells), cells)
        for n in range(count):
            lengths[n] = cell((distance[n] + lit_m[n] - direct_m) * f(4), cells)
            distance[n] *= lit_m[n]
        for n in range(count):  # a float's bits are nearly its logarithm
            part = f(bits[n] & 0x7FFFFF) * f(2**-23)
            log2 = f(bits[n]) * f(2**-23) - f(127) + f(0.3466) * part * (f(1) - part)
            loss[n] = f(0.60206) * log2
        table = terms[link]
        for n in range(count):
            place, bearing, length = _at(places[n]), _at(bearings[n]), _at(lengths[n])
            miss = min(f(2), max(f(-2), rows[place, 13] + loss[n]))
            fit = rows[place, 12] + miss * (rows[place, 14] + miss * rows[place, 15])
            for k in range(9):
                fit += rows[place, k] * table[bearing, k]
            for k in range(9, 12):
                fit += rows[place, k] * table[length, k]
            total[n] += fit
    return total


@kernel(f"f8({ROW}, {ROW}, {ROWS}, {ROW}, f4)")
def reweigh(
    scores: np.ndarray,
    weights: np.ndarray,
    particles: np.ndarray,
    bounds: np.ndarray,
    penalty: float,
) -> float:
    """See `filters.particle.reweigh`."""
    x, y, count = particles[0], particles[1], len(scores)
    left, right, bottom, top = bounds[0], bounds[1], bounds[2], bounds[3]
    for n in range(count):
        outside = (x[n] < left) | (x[n] > right) | (y[n] < bottom) | (y[n] > top)
        scores[n] -= penalty if outside else f(0)
    # The greatest of integers takes vector instructions, and these sort as the floats do.
    bits, most = scores.view(np.int32), np.int32(-(2**31))
    for n in range(count):
        most = max(most, np.int32(bits[n] ^ ((bits[n] >> 31) & 0x7FFFFFFF)))
    powers = np.empty(count, np.int32)
    scales, powers[0] = powers.view(f), most ^ ((most >> 31) & 0x7FFFFFFF)
    best, total = scales[0], f(0)
    for n in range(count):  # the exponential: a power of two, times a series in what is left
        score = max(scores[n] - best, f(-40))
        whole = np.int32(score * f(1 / np.log(2)) - f(0.5))
        rest = score - f(whole) * f(np.log(2))
        series = f(1 / 6) + rest * (f(1 / 24) + rest * (f(1 / 120) + rest * f(1 / 720)))
        scores[n] = f(1) + rest * (f(1) + rest * (f(0.5) + rest * series))
        powers[n] = (whole + 127) << 23
    for n in range(count):
        scores[n] *= scales[n] * weights[n]
        total += scores[n]
    for n in range(count):
        scores[n] = scores[n] * (f(1) / total) + f(1e-18)
    return float(best + np.log(total))


@kernel(f"{ROWS}({ROWS}, i4[::1])")
def columns(particles: np.ndarray, picks: np.ndarray) -> np.ndarray:
    """See `filters.particle.columns`."""
    taken = np.empty((4, len(picks)), f)
    for n in range(len(picks)):
        for row in range(4):
            taken[row, n] = particles[row, _at(picks[n])]
    return taken


@kernel(f"i4[::1]({ROW}, i8, f8)")
def systematic(weights: np.ndarray, count: int, offset: float) -> np.ndarray:
    """See `filters.particle.systematic`."""
    total = 0.0
    for weight in weights:
        total += weight
    scale, running, picks = count / total, offset, np.zeros(count + 1, np.int32)
    for n in range(len(weights) - 1):
        running += weights[n] * scale
        picks[_at(min(int(running), count))] = n + 1
    latest = np.int32(0)
    for n in range(count):
        latest = picks[n] = max(latest, picks[n])
    return picks[:count]


@kernel(f"f8[:, ::1]({ROWS}, {ROW})")
def moments(particles: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """See `filters.particle.moments`."""
    x, y, u, v = particles[0], particles[1], particles[2], particles[3]
    x0, y0, u0, v0 = x[0], y[0], u[0], v[0]
    mx = my = mu = mv = xx = xy = xu = xv = yy = yu = yv = uu = uv = vv = f(0)
    for n in range(len(weights)):  # spelt out, so that two passes do for all fourteen sums
        w = weights[n]
        mx, my = mx + w * (x[n] - x0), my + w * (y[n] - y0)
        mu, mv = mu + w * (u[n] - u0), mv + w * (v[n] - v0)
    mx, my, mu, mv = mx + x0, my + y0, mu + u0, mv + v0
    for n in range(len(weights)):
        w, a, b, c, d = weights[n], x[n] - mx, y[n] - my, u[n] - mu, v[n] - mv
        xx, xy, xu, xv = xx + w * a * a, xy + w * a * b, xu + w * a * c, xv + w * a * d
        yy, yu, yv = yy + w * b * b, yu + w * b * c, yv + w * b * d
        uu, uv, vv = uu + w * c * c, uv + w * c * d, vv + w * d * d
    result = np.empty((5, 4))
    rows = (mx, my, mu, mv), (xx, xy, xu, xv), (xy, yy, yu, yv), (xu, yu, uu, uv), (xv, yv, uv, vv)
    for row in range(5):
        for column in range(4):
            result[row, column] = rows[row][column]
    return result
