"""Nested dictionaries to rclpy messages.

Every value takes the exact type of its field here. Jazzy's setters do not check, and a NumPy
scalar in a message can abort the process.
"""

import array
import importlib
from functools import cache
from typing import Any

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.ros.messages import Fields


@cache
def message_class(type_name: str) -> Any:
    """From `package/msg/Name` or `package/Name`."""
    package, name = type_name.split("/")[0], type_name.split("/")[-1]
    try:
        return getattr(importlib.import_module(f"{package}.msg"), name)
    except (ImportError, AttributeError, ValueError):
        raise InputError(
            f"no message type '{type_name}'; source the workspace that has it"
        ) from None


def to_message(type_name: str, fields: Fields) -> Any:
    return _fill(message_class(type_name)(), fields)


def _fill(message: Any, fields: Fields) -> Any:
    for name, value in fields.items():
        current = getattr(message, name)
        if isinstance(value, dict):
            _fill(current, value)
        elif isinstance(current, array.array):  # a list of numbers would take minutes
            data = np.asarray(value, current.typecode).tobytes()
            setattr(message, name, array.array(current.typecode, data))
        elif isinstance(current, np.ndarray):
            setattr(message, name, np.array(value, current.dtype))
        elif isinstance(current, list):
            element = message.get_fields_and_field_types()[name].split("<")[-1].strip(">")
            plain = {"string": str, "boolean": bool}.get(element)
            setattr(message, name, [plain(v) if plain else to_message(element, v) for v in value])
        else:
            setattr(
                message,
                name,
                bytes([value]) if isinstance(current, bytes) else type(current)(value),
            )
    return message
