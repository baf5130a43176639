"""What is wrong with the channels, in words."""

import numpy as np

NOTICED_CLIPPING, MOST_CLIPPING = 0.002, 0.02  # shares of the reference's values
JUMP, JUMP_OVER_NOISE = 0.05, 10.0  # of a channel's power; no walker's echo changes it so fast
CLEAR = 200.0  # times the direct signal's correlation that chance gives
NOTICED_JUMPS, FEWEST_PAIRS = 0.01, 300  # beacons alone make two jumps in 100 batches
QUIET = "windows with too little traffic"
CLIPPED = "windows with a clipped reference"
INVALID = "windows with NaN or infinite samples"


def clipped_share(probes: np.ndarray) -> float:
    """The share of values piled up at the extreme, wherever the radio's full scale is."""
    values = np.abs(np.ascontiguousarray(probes).view(np.float32))
    if probes.real.min() >= 0 and probes.imag.min() >= 0:  # unsigned
        values = np.abs(values - (values.max() + values.min()) / 2)
    top = values.max()
    piled = np.count_nonzero(values >= 0.99 * top)
    # Faint noise in whole numbers piles up too, but has no values just under its extreme.
    return piled / values.size if np.count_nonzero(values > 0.8 * top) > piled else 0.0


class Health:
    """Watches the windows for dead and clipped channels."""

    def __init__(self, names: list[str]) -> None:
        self._names = names
        self.windows = self.usable = self.clipped = 0
        self._worst_clipping = 0.0
        self._alive = np.zeros(1, bool)  # for each channel, once a window has come
        self._bursty = False

    def observe(self, power: np.ndarray, probes: np.ndarray) -> bool:
        """Whether a window's reference is unclipped. The arguments are those of `Batches`."""
        energy = power[:, 0]
        self.windows += 1
        self._alive = self._alive | (power.max(axis=0) > 0)
        self._bursty |= bool(energy.max() > 4 * energy[energy > 0].min(initial=np.inf))
        share = clipped_share(probes)
        self._worst_clipping = max(self._worst_clipping, share)
        self.clipped += share > MOST_CLIPPING
        return share <= MOST_CLIPPING

    def fault(self, delays: list[int | None]) -> str | None:
        """What makes all that was seen worthless."""
        if not self.windows:
            return None
        if not self._alive[0]:
            return "the reference (channel 0) is dead: it never changes; check its cable and gain"
        if self.clipped > self.usable:
            return self._clipping()
        if all(delay is None for delay in delays) and not self._bursty:
            return (
                "the reference (channel 0) is dead: it holds only noise, or nothing that another "
                "channel hears; check its antenna, the carrier and max_offset_s"
            )
        return None

    def warnings(self, delays: list[int | None]) -> list[str]:
        found = [self._clipping()] if self._worst_clipping > NOTICED_CLIPPING else []
        for name, alive, delay in zip(self._names, self._alive[1:], delays, strict=False):
            if self.windows and not alive:
                found.append(f"the channel of {name} is dead; check its cable and gain")
            elif self.windows and delay is None:
                found.append(
                    f"{name} hears no direct signal, so its offset is unknown; "
                    "check its antenna, or raise max_offset_s"
                )
        return found

    def _clipping(self) -> str:
        return (
            f"the reference (channel 0) is clipped in up to {self._worst_clipping:.1%} of its "
            "values; lower its gain"
        )


class ChannelJumps:
    """Where packets are not grouped, notices that they come through more than one channel."""

    def __init__(self) -> None:
        self._jumps = self._pairs = 0

    def add(self, direct: np.ndarray, energy: np.ndarray, power: np.ndarray) -> None:
        """Consecutive lit batches.

        The correlations at the direct signal's lag and the channels' mean powers are shaped
        (batches, channels). `energy` is the reference's.
        """
        # A batch that holds a packet's last few samples says little of its channel.
        clear = (np.abs(direct) ** 2 > CLEAR * energy[:, None] * power).any(axis=1)
        direct, energy, power = direct[clear], energy[clear], power[clear]
        gains, noise = direct / energy[:, None], power / energy[:, None]
        allowed = JUMP * np.abs(gains[1:]) ** 2 + JUMP_OVER_NOISE * (noise[1:] + noise[:-1])
        self._jumps += int((np.abs(np.diff(gains, axis=0)) ** 2 > allowed).any(axis=1).sum())
        self._pairs += len(allowed)

    def warnings(self) -> list[str]:
        if self._jumps <= NOTICED_JUMPS * max(self._pairs, FEWEST_PAIRS):
            return []
        return [
            "the static channel keeps jumping, as when several stations or antennas send, and that "
            "hides targets; use the default method, with the setting group_packets on"
        ]
