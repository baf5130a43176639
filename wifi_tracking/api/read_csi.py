"""`wifi_tracking.read_csi`"""

import numpy as np

from wifi_tracking.api.inputs import Recording
from wifi_tracking.api.job import running
from wifi_tracking.api.recording import Csi
from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi.imported import ArrayLayout
from wifi_tracking.formats.csi.limits import HIGHEST_FREQUENCY_HZ
from wifi_tracking.formats.csi.parts import PARTS
from wifi_tracking.formats.mac import parse_mac
from wifi_tracking.formats.results import all_warnings
from wifi_tracking.pipelines.convert import Selection, convert_job
from wifi_tracking.records import LOWEST_CARRIER_HZ
from wifi_tracking.run_log import warn
from wifi_tracking.settings import within


def read_csi(
    file: Recording,
    *,
    receiver: str | None = None,
    mac: str | None = None,
    carrier_hz: float | None = None,
    packet_rate: float | None = None,
    topic: str | None = None,
    variable: str | None = None,
    time: str | None = None,
    axes: str = "",
    parts: str | None = None,
    antennas: int | None = None,
    spacing_hz: float | None = None,
    fft_order: bool | None = None,
) -> Csi:
    """Read all of one receiver's CSI into memory, from any format that `convert` takes.

    Args:
        file: A radio's log, an `.npz` file, a bag, or an array that another program saved.
        receiver: Which to take from a bag that holds several.
        mac: Keep only this transmitter's packets.
        carrier_hz: For formats that do not hold their own.
        packet_rate: Packets per second, for a recording without a clock.
        topic: The CSI topic of a bag.
        variable, time, axes, parts, antennas, spacing_hz, fft_order: How another program's array
            is laid out, as for the flags of `wifi-tracking convert`.
    """
    if parts is not None and parts not in PARTS:
        raise InputError(f"parts cannot be {parts!r}; use one of: {', '.join(PARTS)}")
    layout = ArrayLayout(
        variable=variable,
        time=time,
        axes=tuple(axes.replace(",", " ").split()),
        parts=parts,
        antennas=within("antennas", antennas, 1, 64),
        spacing_hz=within("spacing_hz", spacing_hz, 1.0, 1e9),
        fft_order=fft_order,
    )
    selection = Selection(
        [receiver] if receiver else [],
        [parse_mac(mac, "mac")] if mac else [],
        topic,
        within("carrier_hz", carrier_hz, LOWEST_CARRIER_HZ, HIGHEST_FREQUENCY_HZ),
        within("packet_rate", packet_rate, 0.01, 1e6),
        layout=layout,
    )
    with running() as job:
        source = job.inputs.recording(file, "csi")
        summary = convert_job([source], job.folder / "csi.npz", selection)
        with np.load(job.folder / "csi.npz") as archive:
            arrays = dict(archive)
        summary["warnings"] = all_warnings(summary)
        for text in summary["warnings"]:
            warn(text)
        summary |= {"packets": len(arrays["time_s"]), "duration_s": float(np.ptp(arrays["time_s"]))}
        return Csi(arrays, summary, source.absolute())
