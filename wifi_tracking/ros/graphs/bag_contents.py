"""Which of a bag's topics are the input of which sensor."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from wifi_tracking.errors import InputError
from wifi_tracking.formats.ros import aoa_messages, messages, mpc_messages, radar_messages
from wifi_tracking.formats.ros.aoa_messages import REVERSE_TOPIC, ROBOT_CSI_TOPIC
from wifi_tracking.formats.ros.bag import bag_topics, is_latched, read_messages
from wifi_tracking.formats.ros.tf_messages import TF, TF_MESSAGE, TF_STATIC
from wifi_tracking.site import Site


@dataclass
class BagInputs:
    """What to play. A stage's recorded output is played only if its input was not recorded."""

    topics: dict[str, str] = field(default_factory=dict)  # the name to play each one under
    sensors: list[str] = field(default_factory=list)
    spectra_of: list[str] = field(default_factory=list)  # the receivers that have no raw signal

    def add(self, recorded: list[str], played: str, sensor: str = "") -> None:
        self.topics |= dict.fromkeys(recorded, played)
        if recorded and sensor and sensor not in self.sensors:
            self.sensors.append(sensor)


def bag_inputs(bag: Path, site: Site | None, csi_topic: str | None) -> BagInputs:
    held = {name: kind for name, (kind, count) in sorted(bag_topics(bag).items()) if count}

    def of(kind: str, last_name: str = "") -> list[str]:
        return [name for name in held if held[name] == kind and name.endswith(last_name)]

    inputs = BagInputs()
    odometry = (of(aoa_messages.ODOMETRY, "/odom") or of(aoa_messages.ODOMETRY))[:1]
    reverse = of(messages.CSI, f"/{REVERSE_TOPIC}")
    csi = [name for name in of(messages.CSI) if name not in reverse]
    if csi_topic:
        next(read_messages(bag, messages.CSI, csi_topic), None)  # which lists the right ones
        csi = [name for name in csi if name.strip("/") == csi_topic.strip("/")]
    carried = [name for name in csi if odometry and _is_the_robots(bag, name, site)]
    inputs.add([name for name in csi if name not in carried], "csi", "csi")
    inputs.add(of(radar_messages.IQ), "iq", "radar")
    if site:
        raw = {name for sensor in inputs.sensors for name in site.receivers_of(sensor)}
        inputs.spectra_of = [name for name in site.receiver_names if name not in raw]
        inputs.add(of(messages.DOPPLER_SPECTRUM) if inputs.spectra_of else [], "doppler", "spectra")
        inputs.add(of(messages.ECHO_SPECTRUM) if inputs.spectra_of else [], "echoes", "spectra")
    elif inputs.sensors or (of(messages.DOPPLER_SPECTRUM) and not carried):
        raise InputError("tracking needs to know where the radios stand; give site:=FILE")
    tracked = bool(inputs.sensors)
    inputs.add(carried, ROBOT_CSI_TOPIC if "csi" in inputs.sensors else "csi", "aoa")
    inputs.add(reverse if carried else [], REVERSE_TOPIC)
    inputs.add(of(aoa_messages.BEARING_ARRAY) if tracked and not carried else [], "bearings")
    if responses := of(mpc_messages.IMPULSE_RESPONSE):
        inputs.add(responses, "impulse_response", "mmwave")
    else:
        inputs.add(of(mpc_messages.MPC_ARRAY), "mpcs", "mmwave")
    if not inputs.sensors:
        raise InputError(
            f"{bag} has no CSI, IQ, spectra, impulse responses or MPCs; "
            f"it has {', '.join(held) or 'no messages'}"
        )
    inputs.add(odometry, "odom")
    inputs.add(of(messages.TRACK_ARRAY, "/truth") if tracked else [], "truth")
    inputs.topics |= {name: TF_STATIC if is_latched(name) else TF for name in of(TF_MESSAGE)}
    return inputs


def _is_the_robots(bag: Path, topic: str, site: Site | None) -> bool:
    """Whether CSI comes from the receiver that takes bearings, and not from those of the site."""
    if site is None or topic.endswith(f"/{ROBOT_CSI_TOPIC}"):
        return True
    first = next(read_messages(bag, messages.CSI, topic, Counter()), None)
    return first is not None and first.receiver not in site.receiver_names
