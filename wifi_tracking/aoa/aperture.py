"""The packets that were heard over one aperture, each at its place."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from wifi_tracking.aoa.estimate import middle_of, next_heading, solve
from wifi_tracking.aoa.packets import Packets, join
from wifi_tracking.aoa.records import Bearing, Estimate
from wifi_tracking.aoa.reverse import LEAST_COHERENCE, phase_coherence
from wifi_tracking.aoa.routes import Route, make_route, split_routes
from wifi_tracking.aoa.settings import AoaSettings
from wifi_tracking.aoa.stretches import Stretch
from wifi_tracking.errors import InputError
from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.records import SECOND_NS


class Aperture:
    def __init__(self, aperture_id: int, settings: AoaSettings, skipped: Counter[str]) -> None:
        self.id = aperture_id
        self._settings = settings
        self._skipped = skipped
        self._stretches: list[Stretch] = []
        self._heard: dict[int, list[Packets]] = {}
        self._left_out: Counter[tuple[int, str]] = Counter()

    def add(self, stretch: Stretch, chunks: list[Packets]) -> list[int]:
        """Returns the transmitters that were heard on this stretch."""
        self._stretches.append(stretch)
        heard = set()
        for layout in dict.fromkeys(chunk.layout for chunk in chunks):
            packets = join([chunk for chunk in chunks if chunk.layout == layout])
            for transmitter in np.unique(packets.transmitter).tolist():
                heard.add(transmitter)
                own = packets[packets.transmitter == transmitter]
                self._heard.setdefault(transmitter, []).append(own)
        return sorted(heard)

    def estimate(
        self, transmitter: int, round_trip: Callable[[Packets], np.ndarray | None], simulated: bool
    ) -> Estimate:
        """Raises an `InputError` that says why there is none."""
        packets = self._packets(transmitter)
        field = self._coherent(packets) if self._settings.coherent else round_trip(packets)
        routes, stamps = self._routes(packets, field)
        answer, middle = solve(routes, self._settings), middle_of(routes)
        stamp_ns = (stamps[0] + stamps[-1]) // 2
        position = np.array([middle.real, middle.imag])
        bearings = tuple(
            Bearing(
                stamp_ns,
                transmitter,
                rank,
                position,
                one.bearing_rad,
                one.std_rad,
                one.alternatives_rad,
                float(one.strength_db),
            )
            for rank, one in enumerate(answer.sources, 1)
        )
        spectrum = answer.spectrum - answer.spectrum.min()
        return Estimate(
            stamp_ns,
            transmitter,
            self.id,
            bearings,
            (stamps[-1] - stamps[0]) / SECOND_NS,
            sum(route.length_m for route in routes),
            len(routes),
            answer.model,
            simulated,
            position,
            tuple(np.column_stack([route.at.real, route.at.imag]) for route in routes),
            spectrum / (spectrum.max() or 1),
            next_heading(routes, answer),
        )

    def _packets(self, transmitter: int) -> Packets:
        packets = join(self._heard[transmitter])
        mixed = sum(map(len, self._heard[transmitter])) - len(packets)
        self._leave_out(transmitter, "packets on other subcarriers or antennas", mixed)
        return packets

    def _leave_out(self, transmitter: int, what: str, count: int) -> None:
        """Each packet counts once, however often the aperture is estimated."""
        if (more := count - self._left_out[transmitter, what]) > 0:
            self._skipped[what] += more
            self._left_out[transmitter, what] = count

    @staticmethod
    def _coherent(packets: Packets) -> np.ndarray:
        field = packets.middle[:, packets.antenna].astype(complex)
        if phase_coherence(field) < LEAST_COHERENCE:
            raise InputError("the phase is random from packet to packet; turn 'coherent' off")
        return field

    def _routes(self, packets: Packets, field: np.ndarray | None) -> tuple[list[Route], list[int]]:
        """The usable routes in the poses' present frame, and the stamps of their ends."""
        at, height = np.zeros(len(packets), complex), np.zeros(len(packets))
        for stretch in self._stretches:
            later = packets.stamp_ns > stretch.stamp_ns[0]
            at[later] = stretch.position_at(packets.stamp_ns[later])
            height[later] = stretch.height_at(packets.stamp_ns[later])
        at += self._stretches[-1].shift
        power, wavelength_m = packets.received_power(), SPEED_OF_LIGHT / packets.carrier_hz
        routes, stamps, refusals = [], [], []
        for start_ns, end_ns in split_routes(self._stretches):
            rows = slice(*np.searchsorted(packets.stamp_ns, [start_ns, end_ns], side="right"))
            stamp_ns, phase = packets.stamp_ns[rows], None if field is None else field[rows]
            try:
                route = make_route(
                    wavelength_m,
                    packets.band_hz,
                    stamp_ns,
                    at[rows],
                    power[rows],
                    phase,
                    height[rows],
                )
            except InputError as error:
                refusals.append((np.abs(np.diff(at[rows])).sum(), error, len(stamp_ns)))
                continue
            routes.append(route)
            stamps += [int(stamp_ns[0]), int(stamp_ns[-1])]
        if not routes:
            raise max(refusals, key=lambda one: one[0])[1]
        unused = sum(count for _, _, count in refusals)
        self._leave_out(int(packets.transmitter[0]), "packets on short or sparse routes", unused)
        return routes, stamps
