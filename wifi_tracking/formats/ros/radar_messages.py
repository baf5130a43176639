"""The radar's records as message fields, and back."""

from dataclasses import asdict
from typing import Any

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.iq.sample_format import complex_type, native, sample_format_of
from wifi_tracking.formats.ros import messages
from wifi_tracking.formats.ros.messages import Fields, Message, header_fields
from wifi_tracking.radar.records import IqBlock, RangeDopplerMap

IQ = "wifi_tracking/msg/Iq"
MAP = "wifi_tracking/msg/RangeDopplerMap"
DETECTIONS = "wifi_tracking/msg/RadarDetectionArray"
IMAGE = "sensor_msgs/msg/Image"
OUTPUTS = {
    "doppler": messages.DOPPLER_SPECTRUM,
    "detections": DETECTIONS,
    "range_doppler": MAP,
    "range_doppler/image": IMAGE,
}
IMAGE_RANGE_DB = 40.0
IMAGE_WIDTH = 128  # pixels for each channel, about


def iq_message(block: IqBlock) -> Message:
    fields = {
        "header": header_fields(block.stamp_ns, ""),
        "simulated": block.simulated,
        "rate_hz": block.rate_hz,
        "carrier_hz": block.carrier_hz or 0.0,
        "index": block.index,
        "channels": block.samples.shape[1],
        "sample_format": sample_format_of(block.samples.dtype),
        "data": np.ascontiguousarray(block.samples).view(np.uint8).ravel(),
    }
    return Message("iq", IQ, block.end_ns, fields)


def iq_block(message: Any) -> IqBlock:
    dtype, channels = complex_type(message.sample_format), int(message.channels)
    if not channels or len(message.data) % (2 * channels * dtype.itemsize):
        raise InputError(
            f"an Iq message has {len(message.data)} bytes, which are not whole samples of "
            f"{channels} channels of {message.sample_format}"
        )
    samples = native(np.frombuffer(message.data, dtype).reshape(-1, channels, 2))
    return IqBlock(
        messages.stamp_of(message),
        int(message.index),
        float(message.rate_hz),
        float(message.carrier_hz) or None,
        samples,
        bool(message.simulated),
    )


def output_messages(maps: list[RangeDopplerMap], sent_ns: int) -> list[Message]:
    """All that is published of some maps."""
    listed = []
    windows: dict[int, list[RangeDopplerMap]] = {}
    for one in maps:
        windows.setdefault(one.spectrum.stamp_ns, []).append(one)
        spectrum = messages.spectrum_fields(one.spectrum)
        shared = ("header", "receiver", "simulated", "carrier_hz", "window_s")
        about = {name: spectrum[name] for name in shared}
        axes = {"doppler_hz": one.spectrum.doppler_hz, "range_m": one.range_m}
        listed += [
            ("doppler", spectrum),
            ("detections", {**about, "detections": list(map(asdict, one.detections))}),
            ("range_doppler", {**about, **axes, "power": one.power.ravel()}),
        ]
    listed += [("range_doppler/image", _image_fields(window)) for window in windows.values()]
    return [Message(topic, OUTPUTS[topic], sent_ns, fields) for topic, fields in listed]


def _image_fields(maps: list[RangeDopplerMap]) -> Fields:
    """The channels side by side, with Doppler upwards and range to the right. Black is noise."""
    panels = []
    for one in maps:
        level_db = 10 * np.log10(one.power[::-1] + 1e-30)
        shade = np.clip((level_db - np.median(level_db)) / IMAGE_RANGE_DB, 0, 1) * 255
        panels += [
            shade.repeat(max(IMAGE_WIDTH // len(one.range_m), 1), axis=1),
            np.full((len(shade), 1), 255),
        ]
    pixels = np.hstack(panels[:-1]).astype(np.uint8)
    height, width = pixels.shape
    return {
        "header": header_fields(maps[0].spectrum.stamp_ns, maps[0].spectrum.receiver),
        "height": height,
        "width": width,
        "encoding": "mono8",
        "step": width,
        "data": pixels.ravel(),
    }
