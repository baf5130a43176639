"""The section `sdr` of a scenario: the traffic, the room's echoes and the radio."""

from dataclasses import dataclass

from wifi_tracking.errors import InputError
from wifi_tracking.settings import Settings, setting

MOST_STATIONS = 16


@dataclass(frozen=True)
class Sdr(Settings):
    rate_hz: float = setting(2e6, "Samples per second and channel.", "Hz", (1e6, 4e7))
    packets: str = setting(
        "", "Folder of recorded packets (*.dat, int16, 20 MS/s). Empty: made-up OFDM."
    )
    duty: float = setting(0.4, "Share of the time that packets fill.", limits=(0.001, 1.0))
    echo_db: float = setting(-45.0, "Each target's echo, over the direct signal.", "dB", (-120, 0))
    clutter_db: float = setting(-10.0, "All the static echoes, likewise.", "dB", (-120, 0))
    clutter_paths: int = setting(8, "Number of static echoes.", limits=(0, 100))
    snr_db: float = setting(25.0, "Direct signal over noise, within a packet.", "dB", (-10, 70))
    reference_snr_db: float = setting(35.0, "The same in the reference.", "dB", (-10, 70))
    offset_samples: int = setting(
        0, "By how much the surveillance channels trail the reference.", limits=(0, 1_000_000)
    )
    stations_m: tuple[float, ...] = setting(
        (), "Other stations on the channel, as x, y, x, y and so on.", "m", (-1000, 1000)
    )
    station_share: float = setting(0.35, "Their share of the packets, together.", limits=(0, 1))
    station_db: float = setting(
        -3.0, "Each one's level in every channel, over the access point's.", "dB", (-60, 10)
    )
    beacon_interval_s: float = setting(
        0.0, "Time between beacons, usually 0.1024. 0: none.", "s", (0, 10)
    )
    beacon_db: float = setting(
        -10.0, "By how much a beacon's channel differs from the other packets'.", "dB", (-120, 0)
    )
    antennas: int = setting(1, "The access point's, of which it uses one at a time.", limits=(1, 4))
    antenna_dwell_s: float = setting(
        0.0, "Time on each antenna. 0: each packet takes one at random.", "s", (0, 3600)
    )
    gain_step_db: float = setting(
        0.0, "Step by which each surveillance channel's gain goes up and down.", "dB", (-20, 6)
    )
    gain_step_interval_s: float = setting(
        2.0, "Mean time between a channel's gain steps.", "s", (0.01, 3600)
    )
    phase_noise_rad: float = setting(
        0.0, "RMS phase of each surveillance channel against the reference.", "rad", (0, 1)
    )
    phase_noise_hz: float = setting(100.0, "Bandwidth of that phase noise.", "Hz", (0.01, 1e4))

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.stations_m) % 2 or len(self.stations_m) > 2 * MOST_STATIONS:
            raise InputError(
                f"stations_m has {len(self.stations_m)} values; give x and y for each of up to "
                f"{MOST_STATIONS} stations"
            )
