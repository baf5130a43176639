"""From the bearing finder's estimates to measurements for the tracker."""

from wifi_tracking.aoa.records import Estimate
from wifi_tracking.formats.mac import parse_mac
from wifi_tracking.records import to_ns
from wifi_tracking.tracking.models.bearing import BearingMeasurement


class TargetBearings:
    """Picks the strongest path from the radio that the target carries."""

    def __init__(self, mac: str) -> None:
        self._mac = parse_mac(mac, "bearing_mac") if mac else None
        self._used_ns: int | None = None

    def of(self, estimate: Estimate) -> BearingMeasurement | None:
        best = next((one for one in estimate.bearings if one.rank == 1), None)
        if best is None or estimate.transmitter != self._mac:
            return None
        # A growing aperture is reported again and again; the same packets must count only once.
        since_ns = None if self._used_ns is None else abs(estimate.stamp_ns - self._used_ns)
        if since_ns is not None and since_ns <= to_ns(estimate.duration_s / 2):
            return None
        self._used_ns = estimate.stamp_ns
        x, y = best.position_m.tolist()
        bearings = (best.bearing_rad, *best.alternatives_rad)
        # Each of our models takes the source to stand. A user's own finder names none, and may not.
        still_s = estimate.duration_s if estimate.model else 0.0
        return BearingMeasurement(best.stamp_ns, (x, y), bearings, best.std_rad, still_s)
