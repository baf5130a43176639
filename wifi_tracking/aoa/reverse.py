"""Forward times reverse CSI, in which the two radios' oscillators cancel."""

from collections.abc import Iterable, Iterator

import numpy as np

from wifi_tracking.aoa.packets import Packets, join

LEAST_PAIRS = 50  # chance alone gives a coherence of about 1 / sqrt(pairs)
LEAST_COHERENCE = (
    0.25  # of `phase_coherence`; real round trips give about 0.7, unrelated logs below 0.1
)
MOST_LAPS = 8


def phase_coherence(field: np.ndarray) -> float:
    """The magnitude of the lag-one autocorrelation of (packets,): 1 if phase holds, 0 if not."""
    return float(abs(np.vdot(field[:-1], field[1:])) / (np.vdot(field, field).real + 1e-30))


def round_trip(forward: Packets, logs: Iterable[list[Packets]]) -> np.ndarray | None:
    """Per forward packet, the squared channel's phase as a unit number, or 0 if it has no answer.

    A reverse log names the robot, not its owner, and every owner counts frames alike. The right
    one is that with which the phase is steady.
    """
    best, most, heard = None, 0.0, forward.middle[:, forward.antenna]
    for log in map(join, logs):
        for sender in np.unique(log.transmitter):
            reverse = log[log.transmitter == sender]
            for ours, theirs in _pairings(forward, reverse):
                product = heard[ours].astype(complex) * reverse.middle[theirs, reverse.antenna]
                product /= np.maximum(np.abs(product), 1e-30)
                steady = phase_coherence(product)
                if (
                    len(ours) >= LEAST_PAIRS
                    and steady > LEAST_COHERENCE
                    and steady * len(ours) > most
                ):
                    best, most = np.zeros(len(forward), complex), steady * len(ours)
                    best[ours] = product
    return best


def _pairings(forward: Packets, reverse: Packets) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The rows that may belong together: by frame number, or without one by stamp."""
    if min(len(forward), len(reverse)) < LEAST_PAIRS:
        return
    if min(np.ptp(forward.sequence), np.ptp(reverse.sequence)) == 0:
        theirs = _nearest(forward.stamp_ns, reverse.stamp_ns)
        apart_ns = np.abs(reverse.stamp_ns[theirs] - forward.stamp_ns)
        ours = np.flatnonzero(apart_ns <= np.median(np.diff(forward.stamp_ns)) / 2)
        yield ours, theirs[ours]
    elif len(np.unique(reverse.sequence)) > 0.9 * len(reverse):
        _, ours, theirs = np.intersect1d(forward.sequence, reverse.sequence, return_indices=True)
        yield np.sort(ours), theirs[np.argsort(ours)]
    elif len(shared := np.flatnonzero(np.isin(forward.sequence, reverse.sequence))):
        # The numbers wrap, so each lap suggests an offset between the two clocks.
        one = shared[len(shared) // 2]
        for lap_ns in reverse.stamp_ns[reverse.sequence == forward.sequence[one]][-MOST_LAPS:]:
            theirs = _nearest(forward.stamp_ns + lap_ns - forward.stamp_ns[one], reverse.stamp_ns)
            ours = np.flatnonzero(forward.sequence == reverse.sequence[theirs])
            yield ours, theirs[ours]


def _nearest(wanted_ns: np.ndarray, held_ns: np.ndarray) -> np.ndarray:
    return np.searchsorted(held_ns[:-1] + np.diff(held_ns) // 2, wanted_ns)
