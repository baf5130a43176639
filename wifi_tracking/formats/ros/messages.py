"""Records to message fields and back, the same for topics and for bags.

Outgoing messages are nested dictionaries; a field left out keeps its default. Incoming ones are
read by attribute, which suits both rclpy's classes and those of rosbags.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi.limits import HIGHEST_FREQUENCY_HZ, check_shape
from wifi_tracking.records import (
    SECOND_NS,
    CsiBlock,
    DopplerSpectrum,
    EchoPhases,
    TrackFrame,
    TrackState,
)

CSI = "wifi_tracking/msg/Csi"
DOPPLER_SPECTRUM = "wifi_tracking/msg/DopplerSpectrum"
ECHO_SPECTRUM = "wifi_tracking/msg/EchoSpectrum"
TRACK_ARRAY = "wifi_tracking/msg/TrackArray"
LATEST_NS = (2**31 - 100) * SECOND_NS
MOST_DOPPLER_BINS = 1 << 16

MOTIONS = (None, False, True)  # by EchoSpectrum's constants

Fields = dict[str, Any]
_PLANAR = np.ix_([0, 1, 3, 4], [0, 1, 3, 4])  # x, y, vx, vy within a 3-D covariance


@dataclass(frozen=True, eq=False)
class Message:
    """A message to publish or to record."""

    topic: str  # relative to the namespace
    type: str
    stamp_ns: int  # when it is sent: the time of its last sample
    fields: Fields


def time_fields(stamp_ns: int) -> Fields:
    return {"sec": int(stamp_ns) // SECOND_NS, "nanosec": int(stamp_ns) % SECOND_NS}


def header_fields(stamp_ns: int, frame_id: str) -> Fields:
    return {"stamp": time_fields(stamp_ns), "frame_id": frame_id}


def stamp_of(message: Any) -> int:
    return int(message.header.stamp.sec) * SECOND_NS + int(message.header.stamp.nanosec)


def xyz_fields(values: Any) -> Fields:
    return dict(zip("xyz", map(float, values), strict=False))


def csi_message(block: CsiBlock, shift_ns: int = 0) -> Message:
    """`shift_ns` moves the block onto another clock."""
    first = int(block.stamp_ns[0])
    fields = {
        "header": header_fields(first + shift_ns, block.receiver),
        "receiver": block.receiver,
        "simulated": block.simulated,
        "frequency_hz": block.frequency_hz,
        "antennas": block.antennas,
        "streams": block.csi.shape[3],
        "offset_ns": block.stamp_ns - first,
        "transmitter": block.transmitter,
        "rssi_dbm": block.rssi_dbm,
        "sequence": block.sequence,
        "values": np.ascontiguousarray(block.csi, np.complex64).view(np.float32).ravel(),
    }
    return Message("csi", CSI, int(block.stamp_ns[-1]) + shift_ns, fields)


def csi_block(message: Any) -> CsiBlock:
    values = np.array(message.values, np.float32)
    frequency_hz = np.array(message.frequency_hz, float)
    shape = (len(message.offset_ns), len(frequency_hz), len(message.antennas), message.streams)
    check_shape(*shape[1:])
    if not values.size or values.size != 2 * math.prod(shape):
        raise InputError(f"a Csi message has {values.size} values for the shape {shape} x 2")
    if not np.abs(frequency_hz).max() <= HIGHEST_FREQUENCY_HZ:
        raise InputError("a Csi message has a frequency that is not a number of hertz")
    stamp_ns = stamp_of(message)
    offset_ns = np.array(message.offset_ns, np.int64)
    if max(abs(stamp_ns + int(one)) for one in (offset_ns.min(), offset_ns.max())) > LATEST_NS:
        raise InputError("a Csi message has a packet whose time ROS cannot express")
    return CsiBlock(
        stamp_ns + offset_ns,
        frequency_hz,
        values.view(np.complex64).reshape(shape),
        message.receiver,
        tuple(map(int, message.antennas)),
        np.array(message.transmitter, np.uint64),
        np.array(message.rssi_dbm, np.float32),
        np.array(message.sequence, np.int64),
        message.simulated,
    )


def spectrum_fields(spectrum: DopplerSpectrum) -> Fields:
    return {
        "header": header_fields(spectrum.stamp_ns, spectrum.receiver),
        "receiver": spectrum.receiver,
        "simulated": spectrum.simulated,
        "carrier_hz": spectrum.carrier_hz,
        "window_s": spectrum.window_s,
        "is_signed": spectrum.signed,
        "doppler_hz": spectrum.doppler_hz,
        "power": spectrum.power,
        "sign_hint": spectrum.sign_hint,
    }


def doppler_spectrum(message: Any) -> DopplerSpectrum:
    arrays = [message.doppler_hz, message.power, message.sign_hint]
    doppler_hz, power, hint = (np.array(one, np.float32) for one in arrays)
    scales = np.array([message.carrier_hz, message.window_s])
    if len(doppler_hz) < 2 or len(power) != len(doppler_hz) or len(hint) not in (0, len(power)):
        raise InputError("a DopplerSpectrum message needs one power for each of two or more bins")
    if len(power) > MOST_DOPPLER_BINS or abs(stamp_of(message)) > LATEST_NS:
        raise InputError(f"a DopplerSpectrum message has over {MOST_DOPPLER_BINS} bins, or no time")
    if not np.isfinite(np.concatenate([doppler_hz, power, hint, scales])).all():
        raise InputError("a DopplerSpectrum message holds NaN or infinity")
    if (scales <= 0).any() or (power < 0).any() or (np.diff(doppler_hz) <= 0).any():
        raise InputError(
            "a DopplerSpectrum message needs a carrier, a window, ascending bins and linear power"
        )
    return DopplerSpectrum(
        stamp_of(message),
        message.receiver,
        message.carrier_hz,
        message.window_s,
        doppler_hz,
        power,
        message.is_signed,
        hint,
        message.simulated,
    )


def echo_fields(spectrum: DopplerSpectrum) -> Fields:
    """An `EchoSpectrum`: the whole record, where `spectrum_fields` leaves out its phases."""
    plain = spectrum_fields(spectrum)
    fields = {
        "header": plain["header"],
        "spectrum": plain,
        "motion": MOTIONS.index(spectrum.moving),
    }
    if echo := spectrum.echo:
        fields |= {
            "antenna_pairs": np.array(echo.pairs, np.uint8).ravel(),
            "angle_coherence": np.ascontiguousarray(echo.angle).view(np.float32).ravel(),
            "spacing_hz": echo.spacing_hz,
            "delay_coherence": np.ascontiguousarray(echo.delay).view(np.float32),
        }
    return fields


def echo_spectrum(message: Any) -> DopplerSpectrum:
    spectrum = doppler_spectrum(message.spectrum)
    angle = np.array(message.angle_coherence, np.float32)
    delay = np.array(message.delay_coherence, np.float32)
    antennas, bins = [int(one) for one in message.antenna_pairs], len(spectrum.power)
    if len(antennas) % 2 or len(angle) != len(antennas) * bins or len(delay) not in (0, 2 * bins):
        raise InputError("an EchoSpectrum message needs two numbers per bin, for each of its pairs")
    if not (np.abs(np.concatenate([angle, delay])) <= 1.01).all():
        raise InputError("an EchoSpectrum message has a coherence that is NaN or beyond 1")
    if not 0 <= message.spacing_hz <= HIGHEST_FREQUENCY_HZ or message.motion >= len(MOTIONS):
        raise InputError("an EchoSpectrum message has an impossible spacing_hz or motion")
    echo = EchoPhases(
        tuple(zip(antennas[::2], antennas[1::2], strict=True)),
        angle.view(np.complex64).reshape(-1, bins),
        message.spacing_hz if len(delay) else 0.0,
        delay.view(np.complex64) if len(delay) else np.zeros(bins, np.complex64),
    )
    has_phases = len(angle) or len(delay)
    return replace(spectrum, echo=echo if has_phases else None, moving=MOTIONS[message.motion])


def track_fields(frame: TrackFrame, frame_id: str) -> Fields:
    tracks = []
    for state in frame.states:
        covariance = np.zeros((6, 6))
        covariance[_PLANAR] = state.covariance
        tracks.append(
            {
                "track_id": state.track_id,
                "position_m": xyz_fields(state.mean[:2]),
                "velocity_mps": xyz_fields(state.mean[2:]),
                "covariance": covariance.ravel(),
                "moving": state.moving,
            }
        )
    header = header_fields(frame.stamp_ns, frame_id)
    return {"header": header, "simulated": frame.simulated, "tracks": tracks}


def track_frame(message: Any) -> TrackFrame:
    states = tuple(
        TrackState(
            int(one.track_id),
            np.array([one.position_m.x, one.position_m.y, one.velocity_mps.x, one.velocity_mps.y]),
            np.array(one.covariance).reshape(6, 6)[_PLANAR],
            one.moving,
        )
        for one in message.tracks
    )
    if not all(np.isfinite(s.mean).all() and np.isfinite(s.covariance).all() for s in states):
        raise InputError("a TrackArray message holds NaN or infinity")
    return TrackFrame(stamp_of(message), states, message.simulated)
