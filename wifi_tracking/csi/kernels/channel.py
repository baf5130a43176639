"""The twins of the first steps of `conditioning`: from a window's CSI to its relative channel."""

import numpy as np

from wifi_tracking.csi.conditioning import FAINTEST_ANTENNA, SMALLEST_STEP, STEP_FACTOR, TINY
from wifi_tracking.csi.kernels.jit import kernel

F = np.float32


@kernel
def window_channel(
    values: np.ndarray,
    stamps: np.ndarray,
    time_s: np.ndarray,
    band_of: np.ndarray,
    shares: np.ndarray,
    antennas: int,
    streams: int,
    last_stamps: np.ndarray,
    last_order: np.ndarray,
    last_channel: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, bool]:
    """The live antennas, their relative channel, and whether that needs no further conditioning.

    A packet's channel depends only on the order of the antennas. So while that stays, packets
    which the last window had too are copied from its channel. A stamp identifies a packet.
    """
    order = _live_antennas(values, antennas, streams)
    if len(order) < 2:
        return order, last_channel, False
    packets, rows = len(stamps), 2 * len(order) * streams * len(shares)
    gone = known = 0
    if len(order) == len(last_order) and _alike(order, last_order) == len(order):
        while gone < len(last_stamps) and last_stamps[gone] < stamps[0]:
            gone += 1
        known = min(_alike(last_stamps[gone:], stamps), packets - 1)
    fresh = _relative_channel(values[known:], order, band_of, shares, antennas, streams)
    channel = np.empty((2, len(order), streams * len(shares), packets), F)
    into, old, new = channel.ravel(), last_channel.ravel(), fresh.ravel()
    for row in range(rows):
        _copy(old, row * len(last_stamps) + gone, into, row * packets, known)
        _copy(new, row * (packets - known), into, row * packets + known, packets - known)
    return order, channel, _is_plain(channel, time_s)


@kernel
def _alike(one: np.ndarray, other: np.ndarray) -> int:
    """For how many values the two begin alike."""
    count = 0
    while count < min(len(one), len(other)) and one[count] == other[count]:
        count += 1
    return count


@kernel
def _copy(values: np.ndarray, first: int, into: np.ndarray, at: int, count: int) -> None:
    for n in range(count):
        into[np.uint64(at + n)] = values[np.uint64(first + n)]


@kernel
def _live_antennas(values: np.ndarray, antennas: int, streams: int) -> np.ndarray:
    """None are live if the values are so large or small that they need scaling first."""
    squares = np.zeros(values.shape[1], F)
    for n in range(len(values)):
        packet = values[n]
        for at in range(len(packet)):
            squares[at] += packet[at] * packet[at]
    power = np.zeros(antennas)
    for at in range(len(squares)):
        power[at // (2 * streams) % antennas] += squares[at]
    order, live, most = np.empty(antennas, np.int64), 0, max(power)
    while live < antennas and 1e-20 < most < 1e30:
        order[live] = power.argmax()
        if power[order[live]] <= FAINTEST_ANTENNA * most:
            break
        power[order[live]] = -1
        live += 1
    return order[:live]


@kernel
def _relative_channel(
    values: np.ndarray,
    order: np.ndarray,
    band_of: np.ndarray,
    shares: np.ndarray,
    antennas: int,
    streams: int,
) -> np.ndarray:
    """Shaped (2, antennas, streams x bands, packets)."""
    packets, bands = len(values), len(shares)
    channel = np.zeros((2, len(order), streams * bands, packets), F)
    turned = np.empty((values.shape[1], packets), F)
    for at in range(np.uint64(values.shape[1])):
        for n in range(np.uint64(packets)):
            turned[at, n] = values[n, at]
    for carrier in range(len(band_of)):
        share = shares[band_of[carrier]]
        for stream in range(streams):
            at = 2 * ((carrier * antennas + order[0]) * streams + stream)
            p, q, row = turned[at], turned[at + 1], stream * bands + band_of[carrier]
            for antenna in range(len(order)):
                at = 2 * ((carrier * antennas + order[antenna]) * streams + stream)
                x, y, re, im = (
                    turned[at],
                    turned[at + 1],
                    channel[0, antenna, row],
                    channel[1, antenna, row],
                )
                for n in range(packets):
                    re[n] += share * (x[n] * p[n] + y[n] * q[n])
                if antenna:
                    for n in range(packets):
                        im[n] += share * (y[n] * p[n] - x[n] * q[n])
    level, scale = np.zeros(packets, F), np.empty(packets, F)
    for row in range(streams * bands):
        first = channel[0, 0, row]
        for n in range(packets):
            scale[n] = F(1) / np.sqrt(first[n] + F(1e-36))
        for part in range(2):
            for antenna in range(len(order)):
                x = channel[part, antenna, row]
                for n in range(packets):
                    x[n] *= scale[n]
                    level[n] += x[n] * x[n]
    for n in range(packets):
        scale[n] = F(1) / (np.sqrt(level[n] / F(len(order) * streams * bands)) + F(1e-30))
    flat = channel.reshape(-1, packets)
    for row in range(len(flat)):
        x = flat[row]
        for n in range(packets):
            x[n] *= scale[n]
    return channel


@kernel
def _is_plain(channel: np.ndarray, time_s: np.ndarray) -> bool:
    """Whether `with_steady_phases` and `without_steps` would return it as it is."""
    steps = len(time_s) - 1
    rate_hz, turns = steps / (time_s[-1] - time_s[0]), False
    change = np.empty(steps, F)
    for antenna in range(channel.shape[1]):
        re, im, power = np.zeros(steps, F), np.zeros(steps, F), np.zeros(steps + 1, F)
        for row in range(channel.shape[2]):
            p, q = channel[0, antenna, row], channel[1, antenna, row]
            x, y = p[1:], q[1:]
            for n in range(steps):
                re[n] += x[n] * p[n] + y[n] * q[n]
                im[n] += y[n] * p[n] - x[n] * q[n]
            for n in range(steps + 1):
                power[n] += p[n] * p[n] + q[n] * q[n]
        for n in range(steps):
            if antenna and not abs(im[n]) < re[n]:
                return False
            turns |= antenna > 0 and im[n] != 0
            x0 = re[n] + TINY
            gain = np.sqrt((power[n + 1] + TINY) / (power[n] + TINY) / (x0 * x0 + im[n] * im[n]))
            change[n] = np.sqrt((x0 * gain - F(1)) ** 2 + (im[n] * gain) ** 2)
        # The largest change is a step if it is that many times more than half of them are.
        largest = 0.0
        for n in range(steps):
            if change[n] > SMALLEST_STEP:
                largest = max(largest, change[n] / max(1.0, (time_s[n + 1] - time_s[n]) * rate_hz))
        smaller = 0
        for n in range(steps):
            smaller += STEP_FACTOR * change[n] < largest
        if smaller > steps // 2:
            return False
    return turns
