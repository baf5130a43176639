"""A receiver's `calibration` in the site file."""

from dataclasses import asdict
from typing import Any

from wifi_tracking.errors import InputError
from wifi_tracking.settings import known_keys, number
from wifi_tracking.site import MOST_PAIRS, Calibration, Curve

KEYS = ("receiver_m", "transmitter_m", "pairs", "angle", "spacing_hz", "delay")
REMEDY = "run 'wifi-tracking calibrate' again, or delete the calibration"


def parse_calibration(content: Any, where: str) -> Calibration:
    values = known_keys(content, KEYS, where)
    if missing := [key for key in KEYS if values.get(key) is None]:
        raise InputError(f"{where} lacks {', '.join(missing)}; {REMEDY}")
    receiver, transmitter = _rows([values[key] for key in KEYS[:2]], 2, f"{where} position")
    pairs, angle = _rows(values["pairs"], 2, f"{where} pairs"), values["angle"]
    if not isinstance(angle, list) or not len(pairs) == len(angle) <= MOST_PAIRS:
        raise InputError(f"{where} needs an angle for each of up to {MOST_PAIRS} pairs; {REMEDY}")
    return Calibration(
        receiver,
        transmitter,
        tuple((int(one), int(other)) for one, other in pairs),
        tuple(_curve(one, f"{where} angle") for one in angle),
        number(f"{where} spacing_hz", values["spacing_hz"]),
        _curve(values["delay"], f"{where} delay"),
    )


def calibration_content(calibration: Calibration) -> dict[str, Any]:
    return {key: _lists(value) for key, value in asdict(calibration).items()}


def _lists(value: Any) -> Any:
    return [_lists(one) for one in value] if isinstance(value, tuple) else value


def _curve(content: Any, where: str) -> Curve:
    rows = _rows(content, 4, where)
    if not all(abs(at) <= 360 and 0 <= n <= 1e9 and 0 <= size <= 1 for at, n, size, _ in rows):
        raise InputError(f"{where} has a place, weight or magnitude out of range; {REMEDY}")
    return rows


def _rows(content: Any, width: int, where: str) -> tuple[Any, ...]:
    if not isinstance(content, list) or any(
        not isinstance(row, list) or len(row) != width for row in content
    ):
        raise InputError(f"{where} must be rows of {width} numbers; {REMEDY}")
    return tuple(tuple(number(where, one) for one in row) for row in content)
