"""Each link's angle and delay response: the mean phasor of an echo, by where the target is.

A link has four channels: three antenna pairs, tabled by bearing from the receiver, and one pair of
subcarriers, tabled by excess path length. Tables are shaped (links, CHANNELS, CELLS).
"""

from dataclasses import dataclass, replace

import numpy as np

from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.records import EchoPhases
from wifi_tracking.site import MOST_PAIRS, Calibration, Curve, Site
from wifi_tracking.tracking.models.doppler import PathSpeedModel

CHANNELS, DELAY = MOST_PAIRS + 1, MOST_PAIRS
CELLS = 180
BEARING_CELL_RAD, EXCESS_CELL_M = 2 * np.pi / CELLS, 0.25
BEARINGS_RAD = (np.arange(CELLS) + 0.5) * BEARING_CELL_RAD - np.pi
EXCESS_M = (np.arange(CELLS) + 0.5) * EXCESS_CELL_M

# Weights count filter steps in which the target's echo was clear.
BEARING_BLUR_RAD, EXCESS_BLUR_M = 0.1, 0.7
HALF_WEIGHT = 20.0  # a cell with this weight near it, two or three passes, counts half
SEEN_WEIGHT = 0.5
LOCAL_WEIGHT = 20.0  # the same for a delay's departure from the straight line
MOST_WEIGHT = 3000.0  # per channel; older steps fade beyond it, so that a slow change is followed
# Echoes by way of floor and walls can stretch the delay beyond what its coherence tells of them.
STRETCHES = np.arange(0.5, 2.5, 0.1)
USUAL_STRETCH, STRETCH_SIGMA, PRIOR_WEIGHT, PRIOR_COHERENCE = 1.0, 0.5, 20.0, 0.8
LONGEST_BASELINE_RAD = 12  # two wavelengths between a pair's antennas
# A Gaussian likelihood ratio would take off half the mean's squared size. That rewards a good fit
# over an unseen bearing, step after step, and holds a track back at the edge of what was seen.
PENALTY = 0.75
NEAR_M = 0.3  # a body this near a receiver has no one bearing
MOVED_M = 0.1
SAME_SPACING = 0.1


def _bell(offsets: np.ndarray) -> np.ndarray:
    return (np.exp(-0.5 * offsets**2) * (np.abs(offsets) < 4)).astype(np.float32)


_AXIS = np.arange(-LONGEST_BASELINE_RAD, LONGEST_BASELINE_RAD + 1)
_BASELINES = np.array([(x, y) for x in _AXIS for y in _AXIS if np.hypot(x, y) <= _AXIS[-1]])
_WAVES = np.exp(1j * _BASELINES @ [np.cos(BEARINGS_RAD), np.sin(BEARINGS_RAD)]).astype("c8")
_SHORT_FIRST = 1 - 5e-4 * (_BASELINES**2).sum(axis=1)  # decides where the bearings seen cannot
_APART_RAD = np.angle(np.exp(1j * (BEARINGS_RAD[:, None] - BEARINGS_RAD)))
_BEARING_KERNEL = _bell(_APART_RAD / BEARING_BLUR_RAD)
_EXCESS_KERNEL = _bell((EXCESS_M[:, None] - EXCESS_M) / EXCESS_BLUR_M)


def blurred(values: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    """Complex values times a real, symmetric matrix, along their last axis."""
    columns = np.ascontiguousarray(values.reshape(-1, len(kernel)).T, np.complex64)
    rows = (kernel @ columns.view(np.float32)).view(np.complex64).T
    return np.ascontiguousarray(rows).reshape(values.shape)


def cells_of(model: PathSpeedModel, states: np.ndarray) -> np.ndarray:
    """Each state's cell in each table, shaped (links, CHANNELS, states)."""
    dx, dy = model.from_receivers(states)
    bearing = (np.arctan2(dy, dx) + np.pi) / BEARING_CELL_RAD
    places = np.stack([bearing] * MOST_PAIRS + [model.excess_m(states) / EXCESS_CELL_M], axis=1)
    return np.clip(places, 0, CELLS - 1).astype(np.intp)


@dataclass(frozen=True, eq=False)
class Sums:
    """The sufficient statistics of a response."""

    phasors: np.ndarray  # each times its weight
    weights: np.ndarray

    @staticmethod
    def of(cells: np.ndarray, phasors: np.ndarray, weights: np.ndarray) -> "Sums":
        """From samples shaped (links, CHANNELS, samples)."""
        shape = len(cells), CHANNELS, CELLS
        flat = (np.arange(shape[0] * CHANNELS).reshape(-1, CHANNELS, 1) * CELLS + cells).ravel()
        real, imaginary, weight = (
            np.bincount(flat, (weights * one).ravel(), np.prod(shape)).reshape(shape)
            for one in (phasors.real, phasors.imag, phasors != 0)
        )
        return Sums(real + 1j * imaginary, weight.astype(float))

    @staticmethod
    def empty(links: int) -> "Sums":
        shape = links, CHANNELS, CELLS
        return Sums(np.zeros(shape, complex), np.zeros(shape))

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(self.phasors + other.phasors, self.weights + other.weights)

    def __mul__(self, factor: np.ndarray) -> "Sums":
        return Sums(self.phasors * factor, self.weights * factor)


class AngleDelayResponse:
    """Kernel regression of the phasors, about the physics that they follow.

    Between two antennas that is a plane wave, whose baseline is fitted; across subcarriers it is a
    phase that grows with the path. Taking those out lets neighbouring cells share their samples.
    The mean falls to zero at bearings with none, so an unseen bearing says nothing.
    """

    def __init__(self, site: Site) -> None:
        self._site = site
        links = len(site.receivers)
        self._pairs: list[list[tuple[int, int]]] = [[] for _ in range(links)]
        self._spacing_hz = np.zeros(links)
        self._settled = Sums.empty(links)
        self._recent = Sums.empty(links)
        self.outdated: list[int] = []  # links whose calibration was dropped, until someone says so
        for link, receiver in enumerate(site.receivers):
            if receiver.calibration and not receiver.on_robot:
                self._load(link, receiver.calibration)
        self._fit()

    def channels(self, link: int, echo: EchoPhases) -> np.ndarray:
        """A spectrum's coherences in this response's order, shaped (CHANNELS, bins)."""
        rows, pairs = np.zeros((CHANNELS, len(echo.delay)), np.complex64), self._pairs[link]
        # A receiver on the robot has another static channel at every stop, and turns with it.
        riding = self._site.receivers[link].on_robot
        for pair, row in zip(() if riding else echo.pairs, echo.angle, strict=False):
            if pair[::-1] in pairs:
                pair, row = pair[::-1], row.conj()
            elif pair not in pairs and len(pairs) < MOST_PAIRS:
                pairs.append(pair)
            if pair in pairs:
                rows[pairs.index(pair)] = row
        if echo.spacing_hz and not self._spacing_hz[link]:
            self._spacing_hz[link] = echo.spacing_hz
            self._fit()
        rows[DELAY] = echo.delay
        if echo.spacing_hz and abs(self._spacing_hz[link] / echo.spacing_hz - 1) > SAME_SPACING:
            turn = np.angle(echo.delay) * self._spacing_hz[link] / echo.spacing_hz
            rows[DELAY] = np.abs(echo.delay) * np.exp(1j * turn)
        return rows

    def learn(self, settled: Sums, recent: Sums | None = None) -> None:
        """Add `settled` for good. `recent` stands until the next call, which may revise it."""
        fixed = np.array([not one.on_robot for one in self._site.receivers])[:, None, None]
        total = self._settled + settled * fixed
        self._settled = total * np.minimum(
            1, MOST_WEIGHT / (total.weights.sum(axis=2, keepdims=True) + 1e-9)
        )
        self._recent = (recent or Sums.empty(len(fixed))) * fixed
        self._fit()

    def forget(self, link: int) -> None:
        others = np.arange(len(self._pairs))[:, None, None] != link
        self._settled, self._recent = self._settled * others, self._recent * others
        self.outdated.append(link)
        self._fit()

    def settled_mean(self) -> np.ndarray:
        """The response without the recent steps, against which those can be checked."""
        return self._regress(self._settled)

    @property
    def seen(self) -> np.ndarray:
        """Whether a walk has come through each cell, or within two of it."""
        weights = (self._settled + self._recent).weights
        seen = np.sum([np.roll(weights, by, axis=2) for by in range(-2, 3)], axis=0) > SEEN_WEIGHT
        seen[:, DELAY, -2:] = False  # lengths do not wrap round
        return np.asarray(seen)

    def slopes(self, model: PathSpeedModel, states: np.ndarray) -> np.ndarray:
        """How fast each channel's phase turns with x and y, shaped (links, CHANNELS, states, 2)."""
        cells = cells_of(model, states)
        before, after = (np.take_along_axis(self.mean, (cells + by) % CELLS, 2) for by in (-1, 1))
        per_cell = np.angle(after * before.conj()) / 2
        per_cell[:, DELAY] *= cells[:, DELAY] % (CELLS - 1) > 0  # lengths do not wrap round
        dx, dy = model.from_receivers(states)
        across = np.stack([-dy, dx], axis=-1) / (dx * dx + dy * dy + NEAR_M**2)[..., None]
        longer = -model.jacobian(np.vstack([states[:2], 0 * states[:2]]))[..., 2:]
        cells_per_m = [across / BEARING_CELL_RAD] * MOST_PAIRS + [longer / EXCESS_CELL_M]
        return per_cell[..., None] * np.stack(cells_per_m, axis=1)

    def calibrated_site(self) -> Site:
        """The site, with what has been learnt on each receiver."""
        sums, receivers = self._settled + self._recent, []
        for link, receiver in enumerate(self._site.receivers):
            places = [np.degrees(BEARINGS_RAD)] * MOST_PAIRS + [EXCESS_M]
            curves = list(map(_curve, places, sums.phasors[link], sums.weights[link]))
            learnt = Calibration(
                receiver.position,
                self._site.transmitter.position,
                tuple(self._pairs[link]),
                tuple(curves[: len(self._pairs[link])]),
                round(float(self._spacing_hz[link])),
                curves[DELAY],
            )
            receivers.append(replace(receiver, calibration=learnt if any(curves) else None))
        return replace(self._site, receivers=tuple(receivers))

    def _load(self, link: int, learnt: Calibration) -> None:
        now = self._site.receivers[link].position, self._site.transmitter.position
        if np.abs(np.subtract(now, (learnt.receiver_m, learnt.transmitter_m))).max() > MOVED_M:
            self.outdated.append(link)
            return
        self._pairs[link], self._spacing_hz[link] = list(learnt.pairs), learnt.spacing_hz
        for channel, curve in (*enumerate(learnt.angle), (DELAY, learnt.delay)):
            place, weight, size, phase = np.reshape(curve, (-1, 4)).T
            cell = place / EXCESS_CELL_M if channel == DELAY else (place + 180) % 360 * CELLS / 360
            at = link, channel, np.clip(cell, 0, CELLS - 1).astype(int)
            np.add.at(self._settled.phasors, at, weight * size * np.exp(1j * phase))
            np.add.at(self._settled.weights, at, weight)

    def _fit(self) -> None:
        sums = self._settled + self._recent
        self.mean = self._regress(sums)
        nearby = _nearby(sums.weights)
        nearby[:, DELAY] += HALF_WEIGHT  # a delay has its physics to go by
        self.confidence = nearby / (nearby + HALF_WEIGHT)
        self.angle_confidence = self.confidence[:, :DELAY].max(axis=(1, 2))  # at its best bearing
        # What a measured (real, imaginary, squared magnitude) is multiplied by, cell by cell.
        terms = np.stack(
            [self.mean.real, self.mean.imag, -PENALTY * np.abs(self.mean) ** 2], axis=-1
        )
        terms *= self.confidence[..., None]
        self.terms = np.ascontiguousarray(terms.swapaxes(1, 2)).reshape(len(terms), CELLS, -1)

    def _regress(self, sums: Sums) -> np.ndarray:
        phasors, nearby = sums.phasors.astype(np.complex64), _nearby(sums.weights)
        angle, delay = phasors[:, :DELAY], phasors[:, DELAY]
        fits = np.abs(angle.conj().reshape(-1, CELLS) @ _WAVES.T) * _SHORT_FIRST
        wave = _WAVES[fits.argmax(axis=1)].reshape(angle.shape)
        angle = wave * blurred(angle * wave.conj(), _BEARING_KERNEL)
        angle /= nearby[:, :DELAY] + 1

        per_m = 2 * np.pi * self._spacing_hz / SPEED_OF_LIGHT
        phase = (per_m[:, None, None] * STRETCHES[:, None] * EXCESS_M).astype(np.float32)
        lines = np.cos(phase) + 1j * np.sin(phase)
        fits = (lines.conj() @ delay[..., None])[..., 0] + PRIOR_WEIGHT * PRIOR_COHERENCE
        # Neighbouring steps err alike, so about five of them make one independent sample.
        odds = np.abs(fits) / 5 - 0.5 * ((STRETCHES - USUAL_STRETCH) / STRETCH_SIGMA) ** 2
        best = np.arange(len(fits)), odds.argmax(axis=1)
        overall = fits[best] / (sums.weights[:, DELAY].sum(axis=1) + PRIOR_WEIGHT)
        local = blurred(delay * lines[best].conj(), _EXCESS_KERNEL)
        delay = lines[best] * (local + LOCAL_WEIGHT * overall[:, None])
        delay /= nearby[:, DELAY] + LOCAL_WEIGHT
        return np.concatenate([angle, delay[:, None]], axis=1).astype(np.complex64)


def _nearby(weights: np.ndarray) -> np.ndarray:
    weights = weights.astype(np.float32)
    return np.concatenate(
        [weights[:, :DELAY] @ _BEARING_KERNEL, weights[:, DELAY:] @ _EXCESS_KERNEL], axis=1
    )


def _curve(places: np.ndarray, phasors: np.ndarray, weights: np.ndarray) -> Curve:
    seen = weights >= 0.01
    mean = phasors[seen] / weights[seen]
    rows = np.column_stack([places[seen], weights[seen], np.abs(mean), np.angle(mean)])
    return tuple(map(tuple, rows.round(3).tolist()))
