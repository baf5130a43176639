"""Forward times reverse CSI, in which the two radios' oscillators cancel."""

from collections.abc import Iterable

import numpy as np

from wifi_tracking.aoa.packets import Packets, join

LEAST_PAIRS = 20
LEAST_LIKENESS = 0.5  # of the fading in the two directions; unrelated links give about 0.2


def round_trip(forward: Packets, logs: Iterable[list[Packets]]) -> np.ndarray | None:
    """Per forward packet, the squared channel's phase as a unit number, or 0 if it has no answer.

    A reverse log names the robot, not its owner, and every owner counts frames alike. The right
    one is found by reciprocity: it fades as the forward link does.
    """
    best, likeness = None, LEAST_LIKENESS
    level = np.log(forward.received_power() + 1e-30)
    for chunks in logs:
        log = join(chunks)
        for sender in np.unique(log.transmitter):
            reverse = log[log.transmitter == sender]
            ours, theirs = _pair(forward, reverse)
            if len(ours) < LEAST_PAIRS:
                continue
            reverse = reverse[theirs]
            found = _likeness(level[ours], np.log(reverse.received_power() + 1e-30))
            if found > likeness:
                product = forward.middle[ours, forward.antenna] * reverse.middle[:, reverse.antenna]
                best, likeness = np.zeros(len(forward), complex), found
                best[ours] = product / np.maximum(np.abs(product), 1e-30)
    return best


def _pair(forward: Packets, reverse: Packets) -> tuple[np.ndarray, np.ndarray]:
    """By frame number, or without one by stamp."""
    if min(np.ptp(forward.sequence), np.ptp(reverse.sequence)) == 0:
        interval_ns = np.median(np.diff(forward.stamp_ns))
        return _nearest(forward.stamp_ns, reverse.stamp_ns, interval_ns / 2)
    order = np.argsort(reverse.sequence, kind="stable")
    numbers = reverse.sequence[order]
    latest = np.searchsorted(numbers, forward.sequence, side="right") - 1
    ours = np.flatnonzero(numbers[latest] == forward.sequence)
    theirs = order[latest[ours]]
    if len(ours) == 0 or len(np.unique(numbers)) == len(numbers):
        return ours, theirs
    # The numbers wrap. Each lap's clock offset is tried, and the one with most pairs is kept.
    middle = ours[len(ours) // 2]
    offsets = reverse.stamp_ns[reverse.sequence == forward.sequence[middle]]
    laps = []
    for offset_ns in offsets[::-1][:8] - forward.stamp_ns[middle]:
        ours, theirs = _nearest(forward.stamp_ns + offset_ns, reverse.stamp_ns, np.inf)
        same = forward.sequence[ours] == reverse.sequence[theirs]
        ours, theirs = ours[same], theirs[same]
        both = (np.log(forward[ours].received_power()), np.log(reverse[theirs].received_power()))
        laps.append((len(ours) * _likeness(*both), ours, theirs))
    return max(laps, key=lambda lap: lap[0])[1:]


def _nearest(wanted: np.ndarray, held: np.ndarray, within: float) -> tuple[np.ndarray, np.ndarray]:
    nearest = np.searchsorted(held[:-1] + np.diff(held) // 2, wanted)
    close = np.flatnonzero(np.abs(held[nearest] - wanted) <= within)
    return close, nearest[close]


def _likeness(one: np.ndarray, other: np.ndarray) -> float:
    if one.shape != other.shape:
        one, other = one.mean(axis=1), other.mean(axis=1)
    one, other = one - one.mean(axis=0), other - other.mean(axis=0)
    return float(np.sum(one * other) / (np.linalg.norm(one) * np.linalg.norm(other) + 1e-30))
