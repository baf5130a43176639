"""Smoothing in blocks, so that memory stays bounded however long the recording is."""

from dataclasses import replace

import numpy as np

from wifi_tracking.records import TrackState
from wifi_tracking.tracking.gaussian import Gaussian
from wifi_tracking.tracking.lifecycle import Target
from wifi_tracking.tracking.presets import Smoother
from wifi_tracking.tracking.track import Track

LAG_STEPS = 100  # each step is revised with at least this many after it
BLOCK_STEPS = 220
FEWEST_STEPS = 30  # a target that was lost again so soon after its confirmation was a false one

Stamped = tuple[int, TrackState]


class Hindsight:
    """Takes the targets after each step; gives their states once those will not change again."""

    def __init__(self, smoother: Smoother) -> None:
        self._smoother = smoother
        self._stamps: list[int] = []  # of the steps not yet given out
        self._states: dict[int, dict[int, TrackState]] = {}  # by identity and stamp
        self._latest: dict[int, TrackState] = {}  # each identity's last state given out
        self._ended_ns: dict[int, int] = {}

    def push(self, stamp_ns: int, targets: list[Target], ended: list[Target]) -> list[Stamped]:
        self._close(targets, ended)
        self._stamps.append(stamp_ns)
        if len(self._stamps) < BLOCK_STEPS:
            return []
        for target in targets:
            if target.track:
                self._smooth(target.track_id, target.track, stamp_ns, self._stamps[-LAG_STEPS - 1])
        return self._release(BLOCK_STEPS - LAG_STEPS)

    def finish(self, ended: list[Target]) -> list[Stamped]:
        self._close([], ended)
        return self._release(len(self._stamps))

    def _close(self, targets: list[Target], ended: list[Target]) -> None:
        for target in ended:
            if target.track:
                target.closed.append((target.track, self._stamps[-1]))
            elif target.moving_steps < FEWEST_STEPS and not target.given:
                target.closed.clear()
                self._states.pop(target.track_id, None)
            self._ended_ns[target.track_id] = self._stamps[-1]
        for target in targets + ended:
            for track, last_ns in target.closed:
                self._smooth(target.track_id, track, last_ns, last_ns)

    def _smooth(self, track_id: int, track: Track, last_ns: int, final_ns: int) -> None:
        """Revise the track up to `last_ns`, and take from it the steps up to `final_ns`."""
        count, final = (sum(s.stamp_ns <= at for s in track.steps) for at in (last_ns, final_ns))
        if not final:
            return
        steps = track.steps[:final]
        if any(step.likelihood for step in track.steps[:count]):
            smoothed, filtered = self._smoother(track, count)
        else:
            belief = track.prior or steps[0].belief
            still = np.tile(belief.mean * [1, 1, 0, 0], (final, 1))
            smoothed = filtered = Gaussian(still, np.tile(belief.covariance, (final, 1, 1)))
        states = self._states.setdefault(track_id, {})
        for step, mean, covariance in zip(steps, *smoothed, strict=False):
            states[step.stamp_ns] = TrackState(track_id, mean, covariance, bool(step.likelihood))
        # The next block joins on at the smoothed position, as unsure as the past alone leaves it.
        track.prior = Gaussian(smoothed.mean[final - 1], filtered.covariance[final - 1])
        track.steps = track.steps[final:]

    def _release(self, count: int) -> list[Stamped]:
        stamps, self._stamps = self._stamps[:count], self._stamps[count:]
        ready = []
        for stamp_ns in stamps:
            for track_id, states in sorted(self._states.items()):
                state, before = states.pop(stamp_ns, None), self._latest.get(track_id)
                if not state and before and stamp_ns <= self._ended_ns.get(track_id, stamp_ns):
                    state = replace(before, mean=before.mean * [1, 1, 0, 0], moving=False)
                if state:
                    self._latest[track_id] = state
                    ready.append((stamp_ns, state))
        for track_id in [key for key, at in self._ended_ns.items() if stamps and at <= stamps[-1]]:
            for table in (self._states, self._latest, self._ended_ns):
                table.pop(track_id, None)
        return ready
