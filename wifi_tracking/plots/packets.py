"""A recording's amplitudes, phases and packet timing, kept small however long it is."""

from pathlib import Path
from typing import Any

import numpy as np

from wifi_tracking import __version__
from wifi_tracking.errors import InputError
from wifi_tracking.plots.figure import new_figure, plain
from wifi_tracking.records import SECOND_NS, CsiBlock

MOST_PACKETS = 1500
MOST_INTERVALS = 20_000
MOST_STREAMS = 16
MOST_ROWS = 256
MOST_ANTENNAS = 4
MAKER = "wifi-tracking"


def is_our_picture(path: Path) -> bool:
    """Whether `PacketPicture` wrote this PNG file."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return f"Software\0{MAKER} ".encode() in file.read(256)


class _Stream:
    """Evenly thinned packets of one receiver, transmitter and shape."""

    def __init__(self, like: CsiBlock) -> None:
        self.like, self.packets = like[:0], 0
        self.rows = np.argsort(like.frequency_hz)[:: -(-len(like.frequency_hz) // MOST_ROWS)]
        self.kept: list[tuple[int, np.ndarray]] = []  # a stamp, and subcarriers x antennas
        self._every = 1
        self._intervals: list[np.ndarray] = []  # rows of a stamp and the interval before it
        self._counted = 0
        self._last = np.empty(0, np.int64)

    def add(self, block: CsiBlock) -> None:
        for at in range(-self.packets % self._every, len(block), self._every):
            if (self.packets + at) % self._every == 0:
                values = block.csi[at, :, :MOST_ANTENNAS, 0][self.rows]
                self.kept.append((int(block.stamp_ns[at]), values))
            if len(self.kept) > MOST_PACKETS:
                del self.kept[1::2]
                self._every *= 2
        self.packets += len(block)
        stamps, self._last = np.concatenate([self._last, block.stamp_ns]), block.stamp_ns[-1:]
        self._intervals.append(np.column_stack([stamps[1:], np.diff(stamps)]))
        self._counted += len(block)
        if self._counted > MOST_INTERVALS:
            # The shortest and the longest of every four keep the bursts and the gaps in sight.
            rows = self.intervals
            fours = rows[: len(rows) // 4 * 4].reshape(-1, 4, 2)
            extremes = np.take_along_axis(fours, fours[..., 1:].argsort(axis=1)[:, [0, 3]], axis=1)
            self._intervals = [extremes.reshape(-1, 2), rows[4 * len(fours) :]]
            self._counted //= 2

    @property
    def intervals(self) -> np.ndarray:
        return np.concatenate(self._intervals)


class PacketPicture:
    """Add every block, and then draw the busiest transmitter's packets of the commonest shape."""

    def __init__(self) -> None:
        self._streams: dict[object, _Stream] = {}

    def add(self, block: CsiBlock) -> None:
        macs, counts = np.unique(block.transmitter, return_counts=True)
        for mac in macs[np.argsort(-counts)[:MOST_STREAMS]]:
            key = block.receiver, block.layout, int(mac)
            if key not in self._streams:
                if len(self._streams) == MOST_STREAMS:
                    del self._streams[min(self._streams, key=lambda k: self._streams[k].packets)]
                self._streams[key] = _Stream(block)
            self._streams[key].add(block if len(macs) == 1 else block[block.transmitter == mac])

    def save(self, path: Path, name: str) -> None:
        if not self._streams:
            raise InputError(f"{name} holds no CSI, which is all that --plot draws; leave it out")
        stream = max(self._streams.values(), key=lambda one: one.packets)
        like, first_ns = stream.like, stream.kept[0][0]
        time_s = np.array([stamp - first_ns for stamp, _ in stream.kept]) / SECOND_NS
        csi = np.nan_to_num([values for _, values in stream.kept], posinf=0, neginf=0)
        offset_mhz = (like.frequency_hz[stream.rows] - (like.carrier_hz or 0)) / 1e6
        figure = new_figure(11, 8)
        grid = figure.add_gridspec(3, 2, width_ratios=(3, 1))
        timing = figure.add_subplot(grid[2, 0])
        _draw_timing(timing, figure.add_subplot(grid[2, 1], sharey=timing), stream, first_ns)
        level_db = 20 * np.log10(np.where(csi == 0, np.nan, np.abs(csi)))
        views = (
            ("Amplitude (dB)", level_db, "viridis"),
            (
                "Phase less its offset and slope (rad)",
                _sanitised(csi, offset_mhz),
                "RdBu",
            ),
        )
        antenna = int(np.abs(csi).sum(axis=(0, 1)).argmax())
        for row, (title, values, colours) in enumerate(views):
            axes = figure.add_subplot(grid[row, 0], sharex=timing)
            mesh = _draw_over_time(axes, time_s, offset_mhz, values[..., antenna], colours)
            figure.colorbar(mesh, ax=axes)
            axes.set(title=f"{title}, antenna {like.antennas[antenna]}", ylabel="offset (MHz)")
            axes = figure.add_subplot(grid[row, 1])
            axes.plot(offset_mhz, values[len(values) // 2], ".-", markersize=3, linewidth=0.7)
            axes.set(title="The middle packet", xlabel="offset (MHz)")
            axes.legend([f"antenna {one}" for one in like.antennas[:MOST_ANTENNAS]], fontsize=7)
        source = "Simulated" if like.simulated else "Measured"
        receiver = f", {like.receiver}" if like.receiver else ""
        figure.suptitle(plain(f"{source}: {name}{receiver}, {stream.packets} packets"))
        figure.savefig(path, format="png", metadata={"Software": f"{MAKER} {__version__}"})


def _sanitised(csi: np.ndarray, offset_mhz: np.ndarray) -> np.ndarray:
    """Phases less a line over frequency, which the radio's timing and oscillator draw anew for
    each packet. `csi` is shaped (packets, subcarriers, antennas).
    """
    if len(offset_mhz) < 3:
        return np.zeros(csi.shape)
    # The slope comes off before unwrapping, or it would slip across the gap at the carrier.
    spacing = np.diff(offset_mhz)
    usual = np.isclose(spacing, step := np.median(spacing), rtol=0.3)
    turn = np.angle((csi[:, 1:] * csi[:, :-1].conj())[:, usual].sum(axis=1, keepdims=True))
    ramp = turn * (offset_mhz / (step or 1))[:, None]
    phase = np.unwrap(np.angle(csi * np.exp(-1j * ramp)), axis=1)
    line = np.column_stack([np.ones(len(offset_mhz)), offset_mhz])
    return np.asarray(phase - line @ (np.linalg.pinv(line) @ phase))


def _draw_over_time(
    axes: Any, time_s: np.ndarray, offset_mhz: np.ndarray, values: np.ndarray, colours: str
) -> Any:
    """Each packet lasts until the next, but a silence stays blank."""
    time_s = np.maximum.accumulate(time_s)
    usual_s = float(np.percentile(np.diff(time_s), 75)) if np.ptp(time_s) else 1.0
    ends_s = np.minimum(np.append(time_s[1:], time_s[-1] + usual_s), time_s + 3 * usual_s)
    columns = np.full((2 * len(time_s) - 1, len(offset_mhz)), np.nan)
    columns[::2] = values
    middles = (offset_mhz[1:] + offset_mhz[:-1]) / 2
    edges_mhz = np.concatenate([offset_mhz[:1] - 0.15, middles, offset_mhz[-1:] + 0.15])
    low, high = np.nanpercentile(values, [1, 99]) if np.isfinite(values).any() else (0, 1)
    edges_s = np.column_stack([time_s, ends_s]).ravel()
    return axes.pcolormesh(edges_s, edges_mhz, columns.T, cmap=colours, vmin=low, vmax=high)


def _draw_timing(axes: Any, histogram: Any, stream: _Stream, first_ns: int) -> None:
    stamps, steps = stream.intervals.T
    interval_ms = np.maximum(steps / 1e6, 1e-3)
    axes.plot((stamps - first_ns) / SECOND_NS, interval_ms, ".", markersize=3)
    low, high = (interval_ms.min() / 2, interval_ms.max() * 2) if len(steps) else (1, 10)
    axes.set(title="Time since the packet before", xlabel="time (s)", ylabel="interval (ms)")
    axes.set(yscale="log", ylim=(low, high))
    histogram.hist(interval_ms, np.geomspace(low, high, 50), orientation="horizontal")
    histogram.set(xlabel="intervals drawn")
