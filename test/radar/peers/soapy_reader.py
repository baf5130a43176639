"""Reads a radio with the product's own code, in the Python that has Debian's binding."""

import json
import sys

from wifi_tracking.devices.live_iq import LiveIq, LiveSettings
from wifi_tracking.devices.soapy import SoapyRadio
from wifi_tracking.errors import InputError

settings = LiveSettings(
    sample_rate_hz=1e6, gain_db=(10, 20, 30) if sys.argv[2] == "3" else (), antenna="RX2"
)
try:
    radio = SoapyRadio(sys.argv[1], settings, int(sys.argv[2]), 2.4e9)
    blocks = list(LiveIq(radio, "the radio", timeout_s=2.0))
    print(json.dumps([[b.index, len(b), b.carrier_hz, b.samples[0].tolist()] for b in blocks]))
except InputError as error:
    print(json.dumps(str(error)))
