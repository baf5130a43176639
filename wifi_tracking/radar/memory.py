"""Settings that are each allowed can together ask for more memory than a robot has."""

from wifi_tracking.errors import InputError
from wifi_tracking.radar.batching import batch_samples, search_batches
from wifi_tracking.radar.records import IqBlock
from wifi_tracking.radar.settings import RadarSettings

MOST_BYTES = 1.2e9
# Arrays that are alive at once, in bytes: for each searched sample, and for each batch and lag.
SEARCH_BYTES, SEARCH_CHANNEL_BYTES = 65, 8
WINDOW_BYTES, WINDOW_CHANNEL_BYTES = 300, 150


def check_memory(block: IqBlock, settings: RadarSettings) -> None:
    """Refuse at once what would run out of memory on a stream of such blocks."""
    channels, size = block.samples.shape[1], batch_samples(block.rate_hz, settings)
    sample_bytes = SEARCH_BYTES + channels * (SEARCH_CHANNEL_BYTES + 4 * block.samples.itemsize)
    cells = settings.window_s * block.rate_hz / size * settings.lags
    needs = {
        "max_offset_s": search_batches(block.rate_hz, settings) * size * sample_bytes,
        "window_s, max_doppler_hz or lags": cells
        * (WINDOW_BYTES + channels * WINDOW_CHANNEL_BYTES),
    }
    for names, needed in needs.items():
        if needed > MOST_BYTES:
            raise InputError(
                f"these settings need about {needed / 1e9:.1f} GB for {channels} channels at "
                f"{block.rate_hz / 1e6:g} MS/s, and the limit is {MOST_BYTES / 1e9:g} GB; "
                f"lower {names}"
            )
