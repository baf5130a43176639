"""What may be said of a recording: "nobody moved" holds only for time that could be seen."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from wifi_tracking.csi.motion import MOVING, STATES, STEP_S, STILL, UNKNOWN, Motion
from wifi_tracking.csi.packet_rate import LEAST_RATE_HZ, PacketRate, PacketTiming, gap_note
from wifi_tracking.records import SECOND_NS, CsiBlock, DopplerSpectrum
from wifi_tracking.site import Target

NOBODY = "nobody moved"
WELL_SEEN = 0.9  # of the time
START_STEPS = 8  # no judgement or spectrum can come before its window has filled
GLITCH_STEPS = 8  # a shorter motion would make no track, so it needs no excuse


class Observation:
    """How much of a recording each link saw, and what it showed. Memory is bounded."""

    def __init__(
        self, target: Target | None = None, mac: int = 0, carrier_hz: float | None = None
    ) -> None:
        self._target = target or Target()
        self._carrier_hz = carrier_hz
        self._step_s = STEP_S / self._target.speed_mps
        self._timing = PacketTiming(mac)
        self._states: dict[str, Counter[str]] = defaultdict(Counter)
        self._spectra: dict[str, tuple[int, float]] = {}  # the last stamp, and the time covered
        self._runs: Counter[str] = Counter()  # by link, the steps of motion in a row
        self._longest_run = 0
        self._frozen: dict[str, np.ndarray | None] = {}  # a link's packet, while all are the same
        self._window_s = 0.0
        self.packets: Counter[str] = Counter()
        self.first_ns = self.last_ns = 0
        self._begun = False
        self.simulated = False

    def add(self, block: CsiBlock, motions: Iterable[Motion]) -> None:
        if not len(block):
            return
        self.add_span(int(block.stamp_ns[0]), int(block.stamp_ns[-1]), block.simulated)
        self.packets[block.receiver] += len(block)
        self._timing.add(block)
        if self._frozen.get(block.receiver, block.csi) is not None:
            first = self._frozen.get(block.receiver, block.csi[0].copy())
            same = first.shape == block.csi.shape[1:] and (block.csi == first).all()
            self._frozen[block.receiver] = first if same and not block.simulated else None
        for motion in motions:
            self.add_motion(motion)

    def add_motion(self, motion: Motion) -> None:
        self._states[motion.receiver][motion.state] += 1
        self._note_run(motion.receiver, motion.moving)

    def add_span(self, first_ns: int, last_ns: int, simulated: bool) -> None:
        """Samples of any sensor. Time counts from the earliest before the first spectrum."""
        if not self._begun:
            self.first_ns, self.last_ns, self._begun = first_ns, last_ns, True
        elif not self._spectra:
            self.first_ns = min(self.first_ns, first_ns)
        self.last_ns = max(self.last_ns, last_ns)
        self.simulated |= simulated

    def _note_run(self, receiver: str, moving: bool | None) -> None:
        run = self._runs[receiver] + 1 if moving else 0
        self._runs[receiver], self._longest_run = run, max(run, self._longest_run)

    def add_spectrum(self, spectrum: DopplerSpectrum) -> None:
        if spectrum.receiver not in self.packets:  # a radar's, or one that was recorded
            self.add_span(spectrum.stamp_ns, spectrum.stamp_ns, spectrum.simulated)
            self._states[spectrum.receiver][MOVING] += bool(spectrum.moving)
            self._note_run(spectrum.receiver, spectrum.moving)
        last_ns, covered_s = self._spectra.get(spectrum.receiver, (-(2**63), 0.0))
        covered_s += min(abs(spectrum.stamp_ns - last_ns) / SECOND_NS, spectrum.window_s)
        self._window_s = spectrum.window_s
        self._spectra[spectrum.receiver] = spectrum.stamp_ns, covered_s

    @property
    def duration_s(self) -> float:
        return (self.last_ns - self.first_ns) / SECOND_NS

    def rate(self, receiver: str) -> PacketRate:
        return self._timing.judge(receiver, self._carrier_hz, self._target)

    def shares(self, receiver: str) -> dict[str, float]:
        """The share of the whole recording that a link spent in each state."""
        states = self._states[receiver]
        steps = max(states.total(), int(self.duration_s / self._step_s), 1)
        known = {state: states[state] / steps for state in (MOVING, STILL)}
        return {**known, UNKNOWN: max(0.0, 1 - sum(known.values()))}

    def seen(self, receiver: str, spectra: bool) -> float:
        """The share of the time in which a link was judged, and gave `spectra` if they count."""
        seen_s = (self._states[receiver][MOVING] + self._states[receiver][STILL]) * self._step_s
        if spectra:
            covered_s = self._spectra.get(receiver, (0, 0.0))[1]
            seen_s = min(seen_s, covered_s) if receiver in self.packets else covered_s
        start_s = max(START_STEPS * self._step_s, self._window_s)
        possible_s = max(self.duration_s - start_s, 2 * self._step_s)
        return min(1.0, seen_s / possible_s)

    def link_facts(self, receiver: str, spectra: bool) -> dict[str, Any]:
        rate, shares = self.rate(receiver), self.shares(receiver)
        return {
            "packets": self.packets[receiver],
            "rate_hz": rate.mean_hz,
            "sustained_rate_hz": rate.sustained_hz,
            "gaps": rate.gaps,
            "seen_share": self.seen(receiver, spectra),
            **{f"{state}_share": shares[state] for state in STATES},
        }

    def seen_share(self, spectra: bool) -> float:
        """That of the link that saw most."""
        return max(
            (self.seen(name, spectra) for name in {*self.packets, *self._spectra}), default=0.0
        )

    def verdict(self, spectra: bool) -> str:
        """In words, whether anything moved. With `spectra` it explains why there is no track."""
        seen = self.seen_share(spectra)
        use = "could be seen well enough to track" if spectra else "could be seen"
        partly = f"only {_percent(seen)} of the time {use}" if seen < WELL_SEEN else ""
        if self._longest_run > (GLITCH_STEPS if spectra else 0):
            moving_s = max(states[MOVING] for states in self._states.values()) * self._step_s
            motion = f"something moved for {moving_s:.1f} s of {self.duration_s:.1f} s"
            found = f"no track, though {motion}" if spectra else motion
            return f"{found}; {partly}" if partly else found
        if partly:
            return f"{'no track' if spectra else 'no motion found'}, but {partly}"
        return NOBODY + ("" if seen > 0.995 else f" in the {_percent(seen)} of the time seen")

    def warnings(self, receivers: Iterable[str], spectra: bool) -> list[str]:
        """For each link, what it missed and why."""
        warnings = []
        for name in receivers:
            rate, seen = self.rate(name), self.seen(name, spectra)
            causes = [f"it has {note}"] if (note := gap_note(rate)) else []
            if not self.packets[name]:
                causes = ["it gave no packets"]
            elif spectra and not rate.follows:
                causes.insert(0, rate.advice)
            elif not spectra and rate.mean_hz < 0.9 * LEAST_RATE_HZ:
                causes.insert(
                    0, f"it has {rate.mean_hz:.2g} packets/s; send {LEAST_RATE_HZ} or more"
                )
            if self._frozen.get(name) is not None and self.packets[name] > START_STEPS:
                causes.append("all its packets hold the very same values; is the radio stuck?")
            if seen < WELL_SEEN:
                why = "; ".join(causes) or self._other_cause(name, rate)
                warnings.append(f"'{name}' saw only {_percent(seen)} of the time: {why}")
            elif causes:
                warnings.append(f"'{name}': {'; '.join(causes)}")
        return warnings

    def spectrum_warnings(self, receivers: Iterable[str]) -> list[str]:
        """The same for links whose spectra did not come from packets that were added."""
        return [
            f"'{name}' gave spectra for only {_percent(seen)} of the time; check its recording"
            for name in receivers
            if (seen := self.seen(name, spectra=True)) < WELL_SEEN
        ]

    def _other_cause(self, receiver: str, rate: PacketRate) -> str:
        if self.duration_s < 2 * START_STEPS * self._step_s:
            return f"the recording lasts only {self.duration_s:.2g} s"
        span_s = self.packets[receiver] / (self._timing.whole_rate_hz(receiver) or 1e9)
        if span_s < WELL_SEEN * self.duration_s:
            return f"its packets span {span_s:.3g} s of {self.duration_s:.3g} s"
        if rate.unbroken < WELL_SEEN:
            return "its packets come in bursts; send them evenly"
        return "its packets were skipped, or have too few subcarriers for their rate"


def _percent(share: float) -> str:
    return "under 1%" if 0 < share < 0.005 else f"{share:.0%}"
