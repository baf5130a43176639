"""The source of IQ that a user named: files, a bag, a ZeroMQ address or a radio."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from wifi_tracking.devices import soapy, zmq_stream
from wifi_tracking.devices.live_iq import LiveIq, LiveSettings, Radio
from wifi_tracking.errors import InputError
from wifi_tracking.formats.iq.iq_source import UNKNOWN_CHANNELS, RecordedIq
from wifi_tracking.formats.iq.sample_format import complex_type
from wifi_tracking.radar.front_end import carrier_of, check_channels
from wifi_tracking.site import Site


def is_live(name: str) -> bool:
    return name.startswith((soapy.SCHEME, *zmq_stream.SCHEMES))


def open_iq(
    names: Sequence[str],
    settings: LiveSettings,
    site: Site | None,
    receivers: list[str],
    prepare: Callable[[int, list[np.dtype]], None] = lambda *_: None,
    long_blocks: bool = False,
) -> RecordedIq | LiveIq:
    """Before a live source starts, `prepare` gets its number of channels and its sample type."""
    channels = settings.channels or (len(receivers) + 1 if receivers else 0)
    if not any(map(is_live, names)):
        paths = [Path(name).expanduser() for name in names]
        return RecordedIq(paths, settings, channels, long_blocks)
    if len(names) > 1:
        raise InputError("a live source must carry every channel; name only one")
    if not channels:
        raise InputError(f"{names[0]} {UNKNOWN_CHANNELS}")
    check_channels(channels, receivers)
    name, carrier_hz = names[0], carrier_of(settings.carrier_hz, site)
    own_format = "ci16" if name.startswith(soapy.SCHEME) else settings.sample_format or "cf32"
    prepare(channels, [complex_type(own_format).newbyteorder("=")])
    radio: Radio
    if name.startswith(soapy.SCHEME):
        radio = soapy.SoapyRadio(name.removeprefix(soapy.SCHEME), settings, channels, carrier_hz)
    else:
        radio = zmq_stream.ZmqRadio(name, settings, channels)
    return LiveIq(radio, name, settings.timeout_s)
