"""The site file."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import yaml

from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi.limits import HIGHEST_FREQUENCY_HZ
from wifi_tracking.formats.mac import format_mac, parse_mac
from wifi_tracking.formats.site_calibration import calibration_content, parse_calibration
from wifi_tracking.formats.yaml_file import read_yaml, top_level
from wifi_tracking.geometry import Area
from wifi_tracking.records import LOWEST_CARRIER_HZ
from wifi_tracking.settings import Declaration, known_keys, number
from wifi_tracking.site import Device, Site, Target

KEYS = ("carrier_hz", "area", "start_area", "transmitter", "receivers", "target")
RADIO_KEYS = ("name", "position", "mac", "sensor", "delay_s")
RECEIVER_KEYS = (*RADIO_KEYS, "on_robot", "calibration")
FARTHEST_M = 1e4  # particles are float32, which is good to a millimetre here
MOST_RECEIVERS = 64
SENSOR = Declaration("", "", choices=("csi", "radar"))
ON_ROBOT = Declaration(False, "")
MARGIN_M = 3.0  # around the radios, where no area is given


def read_site(path: Path | str) -> Site:
    """The site in a site file, or in a scenario."""
    content = read_yaml(Path(path))
    return parse_site(top_level(content).get("site", content), str(path))


def write_site(path: Path | str, site: Site) -> None:
    """A site file that reads back as `site`, with its calibration inside."""
    areas = {"area": site.area, "start_area": site.start_area}
    content = {
        "carrier_hz": site.carrier_hz,
        **{
            key: {"x": list(map(float, one.x)), "y": list(map(float, one.y))}
            for key, one in areas.items()
            if one
        },
        "target": asdict(site.target),
        "transmitter": _device_content(site.transmitter),
        "receivers": [_device_content(one) for one in site.receivers],
    }
    text = yaml.safe_dump(content, sort_keys=False, default_flow_style=None, allow_unicode=True)
    Path(path).write_text(text, encoding="utf-8")


def _device_content(device: Device) -> dict[str, Any]:
    height = () if device.height_m is None else (device.height_m,)
    optional = {
        "mac": device.mac and format_mac(device.mac),
        "sensor": device.sensor,
        "delay_s": device.delay_s,
        "on_robot": device.on_robot,
        "calibration": device.calibration and calibration_content(device.calibration),
    }
    position = [float(one) for one in (*device.position, *height)]
    return {"name": device.name, "position": position} | {k: v for k, v in optional.items() if v}


def parse_site(content: Any, where: str) -> Site:
    values = known_keys(content, KEYS, where)
    if values.get("transmitter") is None:
        raise InputError(f"{where} has no transmitter; add 'transmitter: {{position: [x, y]}}'")
    transmitter = _device(values["transmitter"], "tx", f"{where}: transmitter", RADIO_KEYS)
    receivers = _receivers(values.get("receivers"), where)
    if values.get("area") is None:
        fixed = (one.position for one in (transmitter, *receivers) if not one.on_robot)
        xs, ys = zip(*fixed, strict=True)
        area = Area(*((min(axis) - MARGIN_M, max(axis) + MARGIN_M) for axis in (xs, ys)))
    else:
        area = parse_area(values["area"], f"{where}: area")
    start_area = values.get("start_area")
    return Site(
        transmitter,
        receivers,
        area,
        _carrier(values.get("carrier_hz"), f"{where}: carrier_hz"),
        Target.from_mapping(values.get("target"), f"{where}: target"),
        None if start_area is None else parse_area(start_area, f"{where}: start_area"),
    )


def parse_area(content: Any, where: str) -> Area:
    values = known_keys(content, ("x", "y"), where)
    spans = []
    for axis in "xy":
        low, high = parse_metres(values.get(axis), (2,), f"{where} {axis}", "[least, most]")
        if low >= high:
            raise InputError(f"{where} {axis} is [{low:g}, {high:g}]; put the smaller one first")
        spans.append((low, high))
    return Area(*spans)


def parse_metres(content: Any, lengths: tuple[int, ...], where: str, form: str) -> list[float]:
    if not isinstance(content, list) or len(content) not in lengths:
        raise InputError(f"{where} must be {form} in metres, not {content!r:.60}")
    values = [number(where, one) for one in content]
    if max(map(abs, values)) > FARTHEST_M:
        raise InputError(f"{where} is over {FARTHEST_M:g} m out; use metres from a nearby origin")
    return values


def _receivers(content: Any, where: str) -> tuple[Device, ...]:
    if not isinstance(content, list) or not 0 < len(content) <= MOST_RECEIVERS:
        raise InputError(
            f"{where} needs a list of 1 to {MOST_RECEIVERS} receivers, "
            "such as 'receivers: [{name: rx1, position: [4, 0]}]'"
        )
    receivers = tuple(
        _device(one, f"rx{place}", f"{where}: receiver {place}", RECEIVER_KEYS)
        for place, one in enumerate(content, 1)
    )
    names = [receiver.name for receiver in receivers]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{where}: two receivers are named '{name}'; rename one")
    return receivers


def _device(content: Any, name: str, where: str, keys: tuple[str, ...]) -> Device:
    values = known_keys(content, keys, where)
    x, y, *z = parse_metres(
        values.get("position"), (2, 3), f"{where} position", "[x, y] or [x, y, z]"
    )
    mac = parse_mac(values["mac"], f"{where} mac") if "mac" in values else 0
    sensor = SENSOR.check(f"{where} sensor", values["sensor"]) if "sensor" in values else ""
    delay_s = number(f"{where} delay_s", values.get("delay_s", 0))
    on_robot = ON_ROBOT.check(f"{where} on_robot", values.get("on_robot", False))
    learnt = values.get("calibration")
    calibration = None if learnt is None else parse_calibration(learnt, f"{where} calibration")
    name = str(values.get("name", name)).strip()
    return Device(name, (x, y), z[0] if z else None, mac, sensor, delay_s, on_robot, calibration)


def _carrier(content: Any, where: str) -> float | None:
    if content is None:
        return None
    carrier_hz = number(where, content)
    if not LOWEST_CARRIER_HZ <= carrier_hz <= HIGHEST_FREQUENCY_HZ:
        raise InputError(f"{where} is {carrier_hz:g}; give it in hertz, such as 5.24e9")
    return carrier_hz
