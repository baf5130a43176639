"""Judgements of motion to message fields and back."""

from typing import Any

from wifi_tracking.csi.motion import MOVING, STILL, UNKNOWN, Motion
from wifi_tracking.errors import InputError
from wifi_tracking.formats.ros.messages import Fields, header_fields, stamp_of

MOTION = "wifi_tracking/msg/Motion"
_STATES = UNKNOWN, STILL, MOVING  # in the order of the message's constants
_EVIDENCE = "margin_db", "change_db", "noise_db", "rate_hz"


def motion_fields(motion: Motion) -> Fields:
    return {
        "header": header_fields(motion.stamp_ns, motion.receiver),
        "receiver": motion.receiver,
        "simulated": motion.simulated,
        "state": _STATES.index(motion.state),
        **{name: getattr(motion, name) for name in _EVIDENCE},
    }


def motion_record(message: Any) -> Motion:
    if message.state >= len(_STATES):
        raise InputError(f"a Motion message has the state {message.state}; it must be 0, 1 or 2")
    evidence = {name: float(getattr(message, name)) for name in _EVIDENCE}
    state = _STATES[message.state]
    return Motion(
        stamp_of(message), message.receiver, state, **evidence, simulated=message.simulated
    )
