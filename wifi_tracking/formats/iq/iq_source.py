"""Recorded IQ, whichever way it was stored."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from wifi_tracking.errors import InputError
from wifi_tracking.formats.iq.gnuradio_meta import as_complex, is_gnuradio_meta, read_gnuradio_meta
from wifi_tracking.formats.iq.iq_file import IqFile, file_bytes, raw_file, read_together
from wifi_tracking.formats.iq.sample_format import complex_type, is_sample_format
from wifi_tracking.formats.iq.sigmf_file import is_sigmf, read_sigmf
from wifi_tracking.formats.ros import radar_messages
from wifi_tracking.formats.ros.bag import bag_topics, find_bag, read_messages
from wifi_tracking.radar.records import IqBlock, check_rate
from wifi_tracking.settings import Settings, setting

UNKNOWN_CHANNELS = (
    "does not state its number of channels; give it, such as --channels 3 (the setting channels), "
    "or give a site"
)


@dataclass(frozen=True)
class IqSettings(Settings):
    sample_rate_hz: float = setting(
        0.0, "Samples per second. 0: as the recording states.", "Hz", (0.0, 2e8)
    )
    carrier_hz: float = setting(
        0.0, "Carrier. 0: as the recording states, or else the site.", "Hz", (0.0, 3e11)
    )
    sample_format: str = setting(
        "", "Of raw files and ZeroMQ, such as cf32 or ci16. Empty: the file's suffix; cf32 live."
    )
    channels: int = setting(
        0, "Channels in a lone raw file or a live stream. 0: what the site asks.", limits=(0, 65)
    )
    iq_topic: str = setting("", "The topic to read, in a bag that has several with IQ.")

    def sample_rate(self, own_hz: float | None, what: object) -> float:
        if not (rate_hz := self.sample_rate_hz or own_hz):
            raise InputError(
                f"{what} does not state its sample rate; give it, such as --rate 20e6 "
                "(the setting sample_rate_hz)"
            )
        check_rate(rate_hz)
        return rate_hz


class RecordedIq:
    """A bag, or SigMF, File Meta Sink or raw files whose channels follow one another."""

    def __init__(
        self, paths: Sequence[Path], settings: IqSettings, channels: int, long_blocks: bool = False
    ) -> None:
        """A lone raw file is taken to hold `channels`, unless the settings say otherwise."""
        self._settings, self._long_blocks = settings, long_blocks
        self.warnings: list[str] = []
        self.bag = find_bag(paths[0]) if len(paths) == 1 else None
        if self.bag:
            self._topic = _iq_topic(self.bag, settings.iq_topic)
            return
        each = (settings.channels or channels) if len(paths) == 1 else 1
        self._files = [file for path in paths for file in self._open(path, each)]
        if not self._files:
            raise InputError(f"{paths[0]} holds no recording; name its .sigmf-meta files")
        lengths = [sum(one.count for one in file.segments) for file in self._files]
        for file, length in zip(self._files, lengths, strict=True):
            complex_type(file.sample_format)
            if not length:
                raise InputError(f"{file.path} holds no samples; record it again")
            if file.cut_off or (length < max(lengths) and len(file.segments) == 1):
                self.warnings.append(f"{file.path} is cut off; read to its last whole block")
        rates = {settings.sample_rate(file.rate_hz, file.path) for file in self._files}
        carriers = {file.segments[0].carrier_hz for file in self._files} - {None}
        if len(rates) > 1 or (len(carriers) > 1 and not settings.carrier_hz):
            raise InputError(
                "the files differ in sample rate or carrier; name the channels of one capture"
            )
        self._rate_hz = rates.pop()

    def __iter__(self) -> Iterator[IqBlock]:
        settings = self._settings
        if not self.bag:
            carrier_hz = settings.carrier_hz or None
            yield from read_together(self._files, self._rate_hz, carrier_hz, self._long_blocks)
            return
        for message in read_messages(self.bag, radar_messages.IQ, self._topic):
            block = radar_messages.iq_block(message)
            yield replace(
                block,
                rate_hz=settings.sample_rate_hz or block.rate_hz,
                carrier_hz=settings.carrier_hz or block.carrier_hz,
            )

    def _open(self, path: Path, channels: int) -> list[IqFile]:
        if is_sigmf(path):
            return read_sigmf(path)
        file_bytes(path)  # a wrong path is the likelier mistake
        if is_gnuradio_meta(path):
            return [as_complex(read_gnuradio_meta(path), self._settings.sample_format)]
        name = self._settings.sample_format or path.suffix[1:]
        if not self._settings.sample_format and not is_sample_format(name):
            raise InputError(
                f"{path} does not state its sample format; give --format cf32 for GNU Radio's "
                "complex or ci16 for UHD's short (the setting sample_format)"
            )
        if not channels:
            raise InputError(f"{path} {UNKNOWN_CHANNELS}")
        return [raw_file(path, name, channels)]


def _iq_topic(bag: Path, wanted: str) -> str | None:
    topics = [name for name, (kind, _) in bag_topics(bag).items() if kind == radar_messages.IQ]
    if len(topics) > 1 and not wanted:
        raise InputError(f"{bag} has IQ on {', '.join(topics)}; choose one with --topic")
    return wanted or None


def describe_sigmf(path: Path) -> dict[str, Any]:
    """What a SigMF recording, collection or archive holds, or a file of the File Meta Sink."""
    files = read_sigmf(path) if is_sigmf(path) else [read_gnuradio_meta(path)]
    if not files:
        raise InputError(f"{path} holds no recording; name its .sigmf-meta files")
    first = files[0]
    if not first.segments:
        raise InputError(f"{path} holds no samples; record it again")
    spans = [(one.index, one.index + one.count) for one in first.segments]
    gaps = sum(later[0] != earlier[1] for earlier, later in pairwise(spans))
    return {
        "format": "SigMF" if is_sigmf(path) else "GNU Radio File Meta Sink",
        "sample_format": first.sample_format,
        "channels": sum(file.channels for file in files),
        "samples": sum(one.count for one in first.segments),
        "rate_hz": first.rate_hz,
        "carrier_hz": first.segments[0].carrier_hz,
        "duration_s": spans[-1][1] / first.rate_hz if first.rate_hz else None,
        "gaps": gaps,
        "skipped": sum(file.cut_off for file in files),
        "simulated": first.simulated,
    }
