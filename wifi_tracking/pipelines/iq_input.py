"""The source of IQ that a user named: files, a bag, a ZeroMQ address or a radio."""

from collections.abc import Sequence
from pathlib import Path

from wifi_tracking.devices import soapy, zmq_stream
from wifi_tracking.devices.live_iq import LiveIq, LiveSettings, Radio
from wifi_tracking.errors import InputError
from wifi_tracking.formats.iq.iq_source import RecordedIq
from wifi_tracking.radar.processor import check_channels
from wifi_tracking.site import Site


def is_live(name: str) -> bool:
    return name.startswith((soapy.SCHEME, *zmq_stream.SCHEMES))


def open_iq(
    names: Sequence[str], settings: LiveSettings, site: Site, receivers: list[str]
) -> RecordedIq | LiveIq:
    channels = settings.channels or len(receivers) + 1
    if not any(map(is_live, names)):
        return RecordedIq([Path(name).expanduser() for name in names], settings, channels)
    if len(names) > 1:
        raise InputError("a live source must carry every channel; name only one")
    check_channels(channels, receivers)
    name, carrier_hz = names[0], site.carrier_for(settings.carrier_hz)
    radio: Radio
    if name.startswith(soapy.SCHEME):
        radio = soapy.SoapyRadio(name.removeprefix(soapy.SCHEME), settings, channels, carrier_hz)
    else:
        radio = zmq_stream.ZmqRadio(name, settings, channels)
    return LiveIq(radio, name, settings.timeout_s)
