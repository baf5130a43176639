"""One receiver's CSI in memory."""

from collections.abc import KeysView
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from wifi_tracking.api.result import Columns, PathLike, Scratch, in_python_words
from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi.csi_file import CsiFile
from wifi_tracking.formats.csi.npz import REQUIRED
from wifi_tracking.formats.npz_writer import PER_PACKET
from wifi_tracking.plots.figure import in_pyplot
from wifi_tracking.plots.packets import PacketPicture
from wifi_tracking.run_log import note_input, run_log

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BY_PACKET = ("time_s", "csi", "layout", *PER_PACKET)


class Csi:
    """The arrays of a CSI `.npz` file, by name. A slice or a mask selects packets.

    Every job takes one in place of a file, with any changes made to its arrays.
    """

    def __init__(self, arrays: Columns, summary: dict[str, Any], source: Path) -> None:
        self._arrays, self._source = arrays, source
        self.summary = summary
        """What was read and skipped in the whole recording."""

    @property
    def time_s(self) -> np.ndarray:
        """(packets,), on the recording's own clock."""
        return self._arrays["time_s"]

    @property
    def frequency_hz(self) -> np.ndarray:
        """(subcarriers,), absolute; offsets from 0 if the carrier is unknown."""
        return self._arrays["frequency_hz"]

    @property
    def csi(self) -> np.ndarray:
        """(packets, subcarriers, rx, tx), complex."""
        return self._arrays["csi"]

    @property
    def table(self) -> Columns:
        """Each packet's `time_s`, `transmitter`, `rssi_dbm` and `sequence`."""
        return {name: self._arrays[name] for name in ("time_s", *PER_PACKET)}

    @property
    def warnings(self) -> list[str]:
        return list(self.summary["warnings"])

    def keys(self) -> KeysView[str]:
        return self._arrays.keys()

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, key: Any, /) -> Any:
        if isinstance(key, str):
            return self._arrays[key]
        packets = np.atleast_1d(np.arange(len(self))[key])
        chosen = {name: self._arrays[name][packets] for name in _BY_PACKET if name in self._arrays}
        return Csi({**self._arrays, **chosen}, self.summary, self._source)

    def __contains__(self, name: object) -> bool:
        return name in self._arrays

    def plot(self) -> "Figure":
        """Amplitude, phase and packet timing, as `wifi-tracking info --plot` draws them."""
        scratch, picture = Scratch(), PacketPicture()
        write_arrays(path := scratch.path / "csi.npz", self)
        with run_log() as log:
            log.figures = {}
            for block in CsiFile(path):
                picture.add(block)
            picture.save(scratch.path / "csi.png", self._source.name)
            return in_pyplot(log.figures["csi.png"])

    def save(self, path: PathLike, *, force: bool = False) -> Path:
        """Write an `.npz`, a `.csv` or a bag's folder, as `wifi-tracking convert` does."""
        from wifi_tracking.pipelines.convert import Selection, convert_job

        scratch, target = Scratch(), Path(path).expanduser()
        write_arrays(arrays := scratch.path / "csi.npz", self)
        with in_python_words(), run_log():
            note_input(self._source)
            convert_job([arrays], target, Selection(), force)
        return target

    def __repr__(self) -> str:
        source = "simulated" if self.summary["simulated"] else "measured"
        shape = "{} packets x {} subcarriers x {} rx x {} tx".format(*self.csi.shape)
        return f"<Csi, {source}: {shape}>"


def write_arrays(path: Path, given: Any) -> None:
    """Named arrays as an `.npz` file, whose reader checks them."""
    names = list(given.keys()) if hasattr(given, "keys") else []
    if not set(REQUIRED) <= set(names):
        raise InputError(
            f"CSI must be a path, or a dict of the arrays {', '.join(REQUIRED)}; "
            f"got {', '.join(map(str, names)) or type(given).__name__}"
        )
    arrays: dict[str, Any] = {str(name): np.asarray(given[name], order="C") for name in names}
    for name in REQUIRED:
        if arrays[name].dtype.kind not in "biufc":
            raise InputError(f"'{name}' holds {arrays[name].dtype}; give it as numbers")
    np.savez(path, **{name: one for name, one in arrays.items() if one.dtype.kind in "biufc"})
