"""Settings as ROS parameters, with their descriptions and ranges."""

import array
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.exceptions import ParameterException

from wifi_tracking.errors import InputError
from wifi_tracking.settings import Declaration, Settings

S = TypeVar("S", bound=Settings)


def declare_settings(node: Any, kind: type[S], on_change: Callable[[S], None] | None = None) -> S:
    """Without `on_change` the parameters are read-only. It may refuse with an `InputError`."""
    values = {}
    for name, declaration in kind.declarations().items():
        default = declaration.default
        descriptor = _describe(declaration, read_only=on_change is None)
        try:
            parameter = node.declare_parameter(
                name, list(default) if isinstance(default, tuple) else default, descriptor
            )
        except ParameterException as error:
            raise InputError(f"parameter {name}: {error}") from None
        values[name] = _plain(parameter.value)
    settings = kind(**values)

    def validate(parameters: list[Any]) -> Any:
        nonlocal settings
        changes = {one.name: _plain(one.value) for one in parameters if one.name in values}
        if changes and on_change:
            try:
                changed = replace(settings, **changes)
                on_change(changed)
            except InputError as error:
                return SetParametersResult(successful=False, reason=str(error))
            settings = changed
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(validate)
    return settings


def _plain(value: Any) -> Any:
    return list(value) if isinstance(value, array.array) else value


def _describe(declaration: Declaration, read_only: bool) -> Any:
    unit = f" [{declaration.unit}]" if declaration.unit else ""
    descriptor = ParameterDescriptor(
        description=declaration.help + unit,
        additional_constraints=" | ".join(declaration.choices),
        read_only=read_only,
        # So that 5 serves for 5.0, and an empty list can be filled. The settings check the type.
        dynamic_typing=isinstance(declaration.default, float | tuple),
    )
    if declaration.limits:
        low, high = declaration.limits
        if isinstance(declaration.default, int):
            descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high))]
        elif isinstance(declaration.default, float):
            span = FloatingPointRange(from_value=float(low), to_value=float(high))
            descriptor.floating_point_range = [span]
    return descriptor
