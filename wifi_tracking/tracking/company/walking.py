"""How the people in a story move, halt, appear and leave. Chances are per 0.1 m of walking."""

import numpy as np

from wifi_tracking.site import Site
from wifi_tracking.tracking.company.stories import ABSENT, CURVING, STANDING, STRAIGHT, Stories
from wifi_tracking.tracking.presence import walks_out

STRIDE_M = 0.1
KEEP_GAIT = 0.65
GAIT_CHANCES = (0.4, 0.3, 0.3)
SIDEWAYS_NOISE = np.array([0, 0, 0.1, 0.18, 0.53], np.float32)  # by gait, in typical speeds
FORWARD_NOISE = 0.05
POSITION_NOISE_M = 0.02
SLOW = 0.4
HALT_CHANCE, SUDDEN_HALT_CHANCE, GO_CHANCE = 0.12, 0.02, 0.03
BIRTH_CHANCE = 0.12
BIRTH_COVARIANCE = np.diag([0.6**2] * 2 + [0.7**2] * 2)
ESTABLISHED_STEPS = 15  # someone younger may vanish freely, but not stand and so hide for ever
SETTLING_STEPS = 20
VANISH_CHANCE, EXIT_CHANCE = 0.03, 0.15

# Rare events are tried more often than they are believed, and pay the difference in log weight.
TRIAL_COST = 0.6  # per step until established; paid at birth, it would be resampled away at once
HALT_COST, SUDDEN_HALT_COST = 3.0, 8.0
STANDING_COST = 0.15  # while settling; or all who left would stand
EXIT_COST, VANISH_COST = 2.0, 14.0  # at the area's edge, and in the middle of the room


def advance(
    stories: Stories, site: Site, stride_m: float, hold_steps: float, rng: np.random.Generator
) -> np.ndarray:
    """Move every story on by one step, in place. Returns what each adds to its log weight."""
    cost = np.zeros(stories.count)
    for slot in np.flatnonzero((stories.gait != ABSENT).any(axis=1)).tolist():
        cost -= _change_gait(stories, slot, site, hold_steps, rng)
        cost -= _move(stories, slot, stride_m)
        cost -= 2 * (stories.gait[slot] != ABSENT) * ~site.area.contains(*stories.mean[slot, :2])
    free = stories.gait == ABSENT
    nobody = free.all(axis=0)  # yet something moves
    born = free.any(axis=0) & (nobody | (rng.random(stories.count) < BIRTH_CHANCE))
    for slot in range(len(free)):
        if len(which := np.flatnonzero(born & (free.argmax(axis=0) == slot))):
            stories.place(slot, which, *anywhere(site, len(which), rng))
    return cost


def anywhere(site: Site, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Means, as columns, and a covariance that together cover the room."""
    return np.vstack([site.area.sample(count, rng), np.zeros((2, count))]), BIRTH_COVARIANCE


def stand(stories: Stories, site: Site, hold_steps: float) -> None:
    """One step in which nothing in the room moves."""
    states = stories.mean.transpose(1, 0, 2)
    gone = (stories.age < ESTABLISHED_STEPS) | (stories.stood > hold_steps)
    gone |= walks_out(site.area, states[:2], states[2:])
    stories.gait[:] = np.where(gone, ABSENT, np.minimum(stories.gait, STANDING))
    stories.mean[:, 2:] = 0
    stories.stood += 1
    stories.age += 1


def _change_gait(
    stories: Stories, slot: int, site: Site, hold_steps: float, rng: np.random.Generator
) -> np.ndarray:
    """Returns what that costs each story."""
    gait, age, mean = stories.gait[slot], stories.age[slot], stories.mean[slot]
    change, halt, vanish = rng.random((3, stories.count))
    walks, stands, young = gait > STANDING, gait == STANDING, age < ESTABLISHED_STEPS
    changes = walks & (change > KEEP_GAIT)
    gait[changes] = STRAIGHT + rng.choice(3, changes.sum(), p=GAIT_CHANCES)
    slow = np.hypot(*mean[2:]) < SLOW
    halts = walks & ~young & (halt < np.where(slow, HALT_CHANCE, SUDDEN_HALT_CHANCE))
    gait[halts] = STANDING
    # When nobody in a story walks and yet something moves, one of them has just set off.
    idle = (stories.gait <= STANDING).all(axis=0)
    gait[stands & (halt < np.where(idle, 0.5, GO_CHANCE))] = CURVING
    stories.stood[slot] = np.where(gait == STANDING, stories.stood[slot] + 1, 0)
    leaving = walks & walks_out(site.area, mean[:2], mean[2:])
    vanishes = (gait > STANDING) & (vanish < np.where(leaving, EXIT_CHANCE, VANISH_CHANCE))
    gait[vanishes | (stories.stood[slot] > hold_steps)] = ABSENT
    age += 1
    settling = (gait == STANDING) & (stories.stood[slot] < SETTLING_STEPS)
    cost = (vanishes & ~young) * np.where(leaving, EXIT_COST, VANISH_COST)
    cost += halts * np.where(slow, HALT_COST, SUDDEN_HALT_COST)
    return np.asarray(cost + STANDING_COST * settling + TRIAL_COST * (young & (gait > STANDING)))


def _move(stories: Stories, slot: int, stride_m: float) -> np.ndarray:
    """The Kalman prediction. Returns a cost for walking implausibly fast."""
    mean, covariance, gait = stories.mean[slot], stories.covariance[slot], stories.gait[slot]
    walks = (gait > STANDING).astype(np.float32)
    mean[2:] *= walks
    covariance[2:] *= walks
    covariance[:, 2:] *= walks
    speed = np.hypot(mean[2], mean[3])
    ahead = mean[2:] / (speed + np.float32(1e-6))
    sideways = SIDEWAYS_NOISE[gait]
    forward = FORWARD_NOISE + sideways / 4 + 0.2 * np.exp(-((speed / SLOW) ** 2))
    sideways = np.maximum(sideways, forward * (speed < SLOW))
    scale = walks * (stride_m / STRIDE_M)
    covariance[2:, 2:] += ahead[:, None] * ahead * ((forward**2 - sideways**2) * scale)
    for axis in (0, 1):
        covariance[axis + 2, axis + 2] += sideways**2 * scale
        covariance[axis, axis] += POSITION_NOISE_M**2 * scale
    mean[:2] += stride_m * mean[2:]
    covariance[:2] += stride_m * covariance[2:]
    covariance[:, :2] += stride_m * covariance[:, 2:]
    # A weak pull towards the typical speed, as a measurement, keeps an unseen walker plausible.
    lever = (covariance[:, 2:] * ahead).sum(axis=1)
    stories.correct(slot, lever, 1 - speed, (speed > SLOW) / ((lever[2:] * ahead).sum(axis=0) + 1))
    return np.asarray(3 * np.maximum(speed - 1.5, 0))
