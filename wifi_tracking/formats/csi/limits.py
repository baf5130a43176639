"""How large CSI may be. Each limit is well above what radios give."""

from wifi_tracking.errors import InputError

MOST_RECORD_BYTES = 1 << 20
MOST_SUBCARRIERS = 8192
MOST_ANTENNAS = 64
MOST_STREAMS = 16
MOST_PACKET_VALUES = 1 << 18
HIGHEST_FREQUENCY_HZ = 3e11


def check_shape(subcarriers: int, antennas: int, streams: int) -> None:
    """Call it before memory is taken for packets of this shape."""
    for count, most, name in (
        (subcarriers, MOST_SUBCARRIERS, "subcarriers"),
        (antennas, MOST_ANTENNAS, "antennas"),
        (streams, MOST_STREAMS, "streams"),
        (subcarriers * antennas * streams, MOST_PACKET_VALUES, "values in a packet"),
    ):
        if count > most:
            raise InputError(
                f"the CSI has {count} {name}, over the limit of {most}; "
                "check that its axes are packets x subcarriers x rx x tx"
            )
