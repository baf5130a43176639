"""CSI from another program's arrays, with what they lack given by the user.

Whatever had to be assumed is said in one warning, with the option that would settle it.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wifi_tracking.errors import InputError, suggest
from wifi_tracking.formats.csi import bins
from wifi_tracking.formats.csi.clock import CounterClock
from wifi_tracking.formats.csi.csi_file import CsiFile
from wifi_tracking.formats.csi.limits import HIGHEST_FREQUENCY_HZ, check_shape
from wifi_tracking.formats.csi.parts import interpret, joined, partners
from wifi_tracking.formats.csi.variables import read_variables
from wifi_tracking.formats.signatures import IMPORT
from wifi_tracking.formats.tables.names import time_columns
from wifi_tracking.formats.tables.stamps import rounded_times, to_stamps
from wifi_tracking.records import LOWEST_CARRIER_HZ, SECOND_NS, CsiBlock
from wifi_tracking.run_log import warn

AXES = ("packet", "subcarrier", "rx", "tx")
MOST_CHAINS = 8  # a longer axis is taken for packets or subcarriers
BLOCK_VALUES = 1 << 17
_COUNTERS = ("local_timestamp", "timestamp_low")  # an ESP32's and a 5300's 32 bits of microseconds
FASTEST_HZ = 1e5  # no radio reports packets faster
_RECEIVERS = "(node|device|receiver|rx|sensor|link)(_?id)?"


@dataclass(frozen=True)
class ArrayLayout:
    """What a user says of such a file. Each may be left to be inferred."""

    variable: str | None = None
    time: str | None = None
    axes: tuple[str, ...] = ()  # some of AXES, in the array's order
    parts: str | None = None  # one of PARTS: what real numbers stand for
    antennas: int | None = None  # how many stand one after another along the subcarriers' axis
    spacing_hz: float | None = None
    fft_order: bool | None = None


class ImportedCsi(CsiFile):
    """Unlike a radio's own file, it is read at once."""

    def __init__(
        self, path: Path, layout: ArrayLayout, carrier_hz: float | None, rate_hz: float | None
    ) -> None:
        self.path, self._layout = path, layout
        self.skipped: Counter[str] = Counter()
        self._assumed: list[str] = []
        self._variables = read_variables(path, layout.variable, self.skipped)
        name = self._choose()
        time = self._time_name(rate_hz)
        with np.errstate(all="ignore"):
            csi = self._shaped(name, self._variables[time].size if time else None)
        usable = np.isfinite(csi).any(axis=(1, 2, 3))
        if time and not rate_hz:
            times = self._variables[time].ravel().real.astype(float)
            if len(times) != len(csi):
                raise InputError(f"{path}: {time} has {len(times)} values for {len(csi)} packets")
            usable &= np.isfinite(times)
            stamp_ns = self._stamps(time, times[usable])
        else:
            stamp_ns = (np.flatnonzero(usable) * (SECOND_NS / (rate_hz or 1))).round()
        self.skipped["packets that are not numbers"] += int((~usable).sum())
        self.skipped += Counter()
        csi = csi[usable]
        filled = np.nan_to_num(csi).any(axis=(0, 2, 3))
        if not filled.any():
            raise InputError(f"{path}: {name} holds nothing but zeros; check --variable")
        frequency_hz = self._frequencies(csi)
        if frequency_hz.max() < LOWEST_CARRIER_HZ:
            frequency_hz = frequency_hz + (carrier_hz or 0)
        kept = np.flatnonzero(filled)[np.argsort(frequency_hz[filled], kind="stable")]
        self._block = CsiBlock(
            stamp_ns.astype(np.int64),
            frequency_hz[kept],
            csi.take(kept, axis=1),
            transmitter=self._per_packet("mac|transmitter", usable, 0).astype(np.uint64),
            rssi_dbm=self._per_packet("rssi(_dbm)?", usable, np.nan).astype(np.float32),
            simulated=bool(np.any(self._variables.get("simulated", 0) == 1)),
        )
        if np.sum(np.diff(stamp_ns) < 0) > len(stamp_ns) / 4:  # too often for a clock's steps
            self._block = self._block[np.argsort(stamp_ns, kind="stable")]
        if len(np.unique(self._per_packet(_RECEIVERS, usable, 0))) > 1:
            warn(f"{path} seems to mix several receivers; save each one's packets on their own")
        shape = "{} packets x {} subcarriers x {} rx x {} tx".format(*csi.shape)
        nulls = f", of which {(~filled).sum()} are null and left out" * (not filled.all())
        assumed = f"; it is assumed that {', and that '.join(self._assumed)}" * bool(self._assumed)
        span_s = np.ptp(stamp_ns) / SECOND_NS
        warn(f"{path}: {name} is read as {shape} over {span_s:.4g} s{nulls}{assumed}")

    def __iter__(self) -> Iterator[CsiBlock]:
        count = max(1, BLOCK_VALUES // self._block.csi[0].size)
        return (self._block[at : at + count] for at in range(0, len(self._block), count))

    def _find(self, name: str, option: str) -> str:
        found = [one for one in self._variables if name in (one, one.rpartition(".")[2])]
        if len(found) != 1:
            hint = suggest(name, self._variables) if self._variables else "it holds no numbers"
            raise InputError(f"{self.path} has no '{name}' for {option}; {hint}")
        return found[0]

    def _choose(self) -> str:
        if self._layout.variable:
            return self._find(self._layout.variable, "--variable")
        arrays = [name for name, one in self._variables.items() if one.squeeze().ndim > 1]
        seconds = {other for one in arrays for other in partners(self._variables, one)}
        if len(found := [one for one in arrays if one not in seconds]) == 1:
            return found[0]
        held = ", ".join(f"{name} {one.shape}" for name, one in list(self._variables.items())[:40])
        if not found:
            only = f" (only {held}); a table needs a whole packet on each row" * bool(held)
            raise InputError(f"{self.path} holds no array of CSI{only}")
        raise InputError(f"{self.path} holds {held}; name the CSI with --variable")

    def _time_name(self, rate_hz: float | None) -> str | None:
        if self._layout.time:
            return self._find(self._layout.time, "--time")
        vectors = {
            re.sub(r"(stamp|time)s$", r"\1", name.lower()): name
            for name, one in self._variables.items()
            if one.squeeze().ndim == 1
        }
        if found := time_columns(list(vectors)):
            return vectors[found[0]]
        if counters := [one for one in vectors.values() if one.rpartition(".")[2] in _COUNTERS]:
            return counters[0]
        if not rate_hz:
            raise InputError(
                f"{self.path} holds no times; give --packet-rate, or name them in --time"
                + f" (it has {', '.join(vectors.values()):.200})" * bool(vectors)
            )
        return None

    def _stamps(self, name: str, times: np.ndarray) -> np.ndarray:
        counted = len(times) and not (times % 1).any() and np.abs(times).max() < 2**32
        if counted and name.rpartition(".")[2] in _COUNTERS:
            return CounterClock(bits=32, tick_ns=1000, skipped=self.skipped).unwrap(times)
        stamp_ns = to_stamps(times, name.lower(), self.path)
        if rounded := rounded_times(stamp_ns):
            raise InputError(f"{self.path}: in {name}, {rounded}, or give --packet-rate")
        if len(stamp_ns) > 4 and np.ptp(stamp_ns) < len(stamp_ns) * SECOND_NS / FASTEST_HZ:
            raise InputError(
                f"{self.path}: {name} spans only {np.ptp(stamp_ns) / SECOND_NS:.2g} s; "
                "give the times in seconds, or --packet-rate"
            )
        return stamp_ns

    def _shaped(self, name: str, packets: int | None) -> np.ndarray:
        """Complex values as packets x subcarriers x rx x tx."""
        try:
            values, order = interpret(self._variables, name, self._layout.parts, self._assumed)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        paired = order is not None
        axes = self._layout.axes or self._guess_axes(
            name, values := values.squeeze(), packets, paired
        )
        if (
            len(axes) != values.ndim
            or not {*AXES[:2]} <= {*axes} <= {*AXES}
            or len({*axes}) < len(axes)
        ):
            raise InputError(
                f"{self.path}: {name} is shaped {values.shape}; "
                f"give --axes a name for each axis, out of {', '.join(AXES)}"
            )
        axes += tuple(one for one in AXES if one not in axes)
        values = np.expand_dims(values, tuple(range(values.ndim, 4)))
        values = values.transpose([axes.index(one) for one in AXES])
        antennas = self._layout.antennas or 1
        if values.shape[1] % (antennas * (1 + paired)):
            raise InputError(
                f"{self.path}: {name} has {values.shape[1]} numbers a packet, which do not divide "
                f"into {'pairs for ' * paired}{antennas} antenna(s); check --parts and --antennas"
            )
        if order:
            values = joined(values[:, ::2], values[:, 1::2], order)
        if antennas > 1:
            runs = np.split(values, antennas, axis=1)
            values = np.concatenate(runs, axis=2)
        check_shape(*values.shape[1:])
        return values.astype(np.complex64)

    def _guess_axes(
        self, name: str, values: np.ndarray, packets: int | None, paired: bool
    ) -> tuple[str, ...]:
        shape = values.shape
        long = sorted(sorted(range(len(shape)), key=lambda at: -shape[at])[:2])
        rest = [at for at in range(len(shape)) if at not in long]
        if len(long) < 2 or len(rest) > 2 or any(shape[at] > MOST_CHAINS for at in rest):
            return ()
        each = (1 + paired) * (self._layout.antennas or 1)
        timed = [shape[at] == packets for at in long]
        usual = [shape[at] / each in bins.USUAL for at in long]
        if timed == [False, True] or (timed[0] == timed[1] and usual == [True, False]):
            long.reverse()
        axes = tuple(AXES[[*long, *rest].index(at)] for at in range(len(shape)))
        if rest or (timed[0] == timed[1] and usual[0] == usual[1]):
            self._assumed.append(f"its axes are {','.join(axes)} (--axes)")
        return axes

    def _frequencies(self, csi: np.ndarray) -> np.ndarray:
        given = self._variables.get("frequency_hz", np.empty(0)).ravel().real.astype(float)
        if len(given) == csi.shape[1] and (np.abs(given) <= HIGHEST_FREQUENCY_HZ).all():
            if len(given) > 1 and np.ptp(given) < 1e3:
                raise InputError(f"{self.path}: frequency_hz spans {np.ptp(given):g}; give hertz")
            return given
        offsets_hz, assumed = bins.offsets(csi, self._layout.spacing_hz, self._layout.fft_order)
        self._assumed += assumed
        return offsets_hz

    def _per_packet(self, names: str, usable: np.ndarray, unknown: float) -> np.ndarray:
        for name, values in self._variables.items():
            if re.fullmatch(names, name.lower().rpartition(".")[2]) and values.size == len(usable):
                values = values.ravel().real[usable].astype(float)
                return np.where(
                    (values < 2**48) & (values > -256 * np.isnan(unknown)), values, unknown
                )
        return np.empty(0)


def open_or_import(
    path: Path, layout: ArrayLayout, carrier_hz: float | None, rate_hz: float | None
) -> CsiFile:
    """A radio's own file, or else one of those whose refusal points to an import."""
    try:
        next(iter(file := CsiFile(path, carrier_hz, rate_hz)))
    except InputError as error:
        if IMPORT not in str(error):
            raise
    else:
        if layout == ArrayLayout():
            return file
        if file.format.name not in ("npz", "esp-csi", "esp32-csi-tool"):
            raise InputError(
                f"{path} is a {file.format.name} log; leave out the options for arrays"
            )
    return ImportedCsi(path, layout, carrier_hz, rate_hz)
