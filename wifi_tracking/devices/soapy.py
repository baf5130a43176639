"""IQ from a coherent multi-channel radio, through SoapySDR."""

from typing import Any

import numpy as np

from wifi_tracking.devices.live_iq import BLOCK_S, LiveSettings
from wifi_tracking.errors import InputError, require
from wifi_tracking.formats.iq.iq_file import interleave

SCHEME = "soapy:"
START_DELAY_NS = 200_000_000
TIME_JITTER_SAMPLES = 2
STUCK_CLOCK = (
    "the radio's time does not advance, so only the overflows that it reports count as gaps"
)


class SoapyRadio:
    def __init__(
        self, arguments: str, settings: LiveSettings, channels: int, carrier_hz: float
    ) -> None:
        """`arguments` are SoapySDR's own, such as `driver=uhd,serial=31A`."""
        self._api = require("SoapySDR", "apt install python3-soapysdr")
        self.warnings: list[str] = []
        self._channels = channels
        self._lost: int | None = 0
        self._next_ns: float | None = None
        self._reported_ns: int | None = None
        self.rate_hz = settings.sample_rate(None, "a radio")
        self.carrier_hz: float | None = carrier_hz
        if len(settings.gain_db) not in (0, 1, channels):
            raise InputError(f"gain_db has {len(settings.gain_db)} values; give 1 or {channels}")
        try:
            self._device = self._api.Device(arguments)
            self._tune(settings)
            self._stream = self._start()
        except RuntimeError as error:
            raise InputError(
                f"the radio '{arguments}' did not start ({error}); "
                "check it with 'SoapySDRUtil --probe'"
            ) from None

    def read(self, timeout_s: float) -> list[tuple[int | None, np.ndarray]]:
        api, count = self._api, round(BLOCK_S * self.rate_hz)
        buffers = [np.empty((count, 1, 2), np.int16) for _ in range(self._channels)]
        result = self._device.readStream(
            self._stream, buffers, count, timeoutUs=round(timeout_s * 1e6)
        )
        if result.ret in (api.SOAPY_SDR_OVERFLOW, api.SOAPY_SDR_CORRUPTION):
            self._lost = None
        elif result.ret < 0 and result.ret != api.SOAPY_SDR_TIMEOUT:
            raise InputError(f"the radio stopped ({api.errToStr(result.ret)}); reconnect it")
        if result.ret <= 0:
            return []
        lost, self._lost = self._lost, None if result.flags & api.SOAPY_SDR_END_ABRUPT else 0
        timed = result.flags & api.SOAPY_SDR_HAS_TIME
        if timed and result.timeNs == self._reported_ns:  # as SoapyBladeRF's with two channels
            self._next_ns = None
            self.warnings += [] if self.warnings else [STUCK_CLOCK]
        elif timed:
            self._reported_ns = result.timeNs
            if self._next_ns is not None:
                late = round((result.timeNs - self._next_ns) * self.rate_hz / 1e9)
                if abs(late) > TIME_JITTER_SAMPLES:
                    lost = late if late > 0 else None
            self._next_ns = result.timeNs
        if self._next_ns is not None:
            self._next_ns += round(result.ret * 1e9 / self.rate_hz)
        return [(lost, interleave([buffer[: result.ret] for buffer in buffers]))]

    def close(self) -> None:
        self._device.deactivateStream(self._stream)
        self._device.closeStream(self._stream)

    def _tune(self, settings: LiveSettings) -> None:
        device, receive = self._device, self._api.SOAPY_SDR_RX
        if (available := device.getNumChannels(receive)) < self._channels:
            raise InputError(
                f"the radio has {available} receive channels, but the site asks for "
                f"{self._channels}; name fewer in the setting 'receivers'"
            )
        for channel in range(self._channels):
            device.setSampleRate(receive, channel, self.rate_hz)
            device.setFrequency(receive, channel, self.carrier_hz)
            if device.hasGainMode(receive, channel):  # a gain that moves looks like a target
                device.setGainMode(receive, channel, False)
            if settings.gain_db:
                device.setGain(receive, channel, settings.gain_db[channel % len(settings.gain_db)])
            if settings.antenna:
                device.setAntenna(receive, channel, settings.antenna)
        # Radios round both to what they can do.
        self.rate_hz = device.getSampleRate(receive, 0)
        self.carrier_hz = device.getFrequency(receive, 0)

    def _start(self) -> Any:
        api, device = self._api, self._device
        channels = list(range(self._channels))
        stream = device.setupStream(api.SOAPY_SDR_RX, api.SOAPY_SDR_CS16, channels)
        code = api.SOAPY_SDR_NOT_SUPPORTED
        if device.hasHardwareTime():  # a USRP starts its channels together only at a set time
            start_ns = device.getHardwareTime() + START_DELAY_NS
            code = device.activateStream(stream, api.SOAPY_SDR_HAS_TIME, start_ns)
        if code == api.SOAPY_SDR_NOT_SUPPORTED:
            code = device.activateStream(stream)
        if code:
            device.closeStream(stream)
            raise RuntimeError(api.errToStr(code))
        return stream
