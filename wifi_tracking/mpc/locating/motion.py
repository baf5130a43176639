"""How the receiver and its clock may change between steps: a switching random walk.

Position, yaw and clock each have a few levels of process noise. Every step takes the likeliest
combination, and how often each level wins is learnt. So the same settings serve a clock that
holds, drifts or is set anew with each acquisition, and odometry that is good, bad or absent.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from wifi_tracking.geometry import wrap
from wifi_tracking.mpc.locating.geometry import POSITION, STATE_SIZE, TX_YAW_ERROR, YAW, rotated

# The last level of each is a jump, after which nothing is known. These spreads stand for that.
UNKNOWN_POSITION_M, UNKNOWN_HEIGHT_M, UNKNOWN_YAW_RAD, UNKNOWN_CLOCK_M = 15.0, 3.0, 2.5, 30.0
# Per step, a clock holds, drifts slowly, drifts quickly, or is set anew.
CLOCK_LEVELS_M = (0.002, 0.03, 0.3, UNKNOWN_CLOCK_M)
STEADY_YAW_RAD = np.radians(5)
BUMPS_M = 0.005  # of the height, per step
# The error of the transmitter's heading is a Gauss-Markov process. On Tampere's tripod it is a
# degree or two, over tens of steps.
TX_YAW_MEMORY = 0.95
# The levels' prior probabilities, for position, yaw and clock, until they are learnt.
FIRST_SHARES = ((0.9, 0.09, 0.01), (0.6, 0.2, 0.2), (0.8, 0.08, 0.06, 0.06))
LEARNING_RATE, LEAST_SHARE = 0.15, 0.003  # a memory of some 7 steps; no level dies out
_LEVELS = np.array(list(product(*(range(len(one)) for one in FIRST_SHARES))))
_FACTOR = np.array([0, 0, 0, 1, 2])  # which of position, yaw and clock a state's numbers are
_JUMPS = np.equal(_LEVELS, [len(one) - 1 for one in FIRST_SHARES])[:, _FACTOR]


@dataclass(frozen=True, eq=False)
class Modes:
    """The combinations of levels that are open at one step."""

    index: np.ndarray
    variance: np.ndarray  # (modes, 6) of the process noise
    jumps: np.ndarray  # (modes, 6): where the earlier value counts for nothing
    cost: np.ndarray  # minus the log of its prior probability


class MotionModel:
    """The process noise of each mode, and the modes' learnt prior probabilities."""

    def __init__(self, stride_m: float, odometry_error: float, axes: int) -> None:
        self._stride_m, self._error, self._spatial = stride_m, odometry_error, axes == 2
        self._shares = [np.array(one) for one in FIRST_SHARES]

    def modes(self, move: np.ndarray | None, lost: bool = False) -> Modes:
        """`move` is the odometry's since the last step: forward, left (m) and turn (rad)."""
        distance = 0.0 if move is None else float(np.hypot(*move[:2]))
        turn = 0.0 if move is None else abs(move[2])
        across = [0.005 + self._error * distance, max(self._stride_m, distance), UNKNOWN_POSITION_M]
        height = self._spatial * np.array([BUMPS_M, BUMPS_M, UNKNOWN_HEIGHT_M])
        yaw = [0.002 + self._error * (turn + distance / 2), STEADY_YAW_RAD, UNKNOWN_YAW_RAD]
        levels = across, across, height, yaw, CLOCK_LEVELS_M
        spread = np.column_stack([np.take(levels[k], _LEVELS[:, f]) for k, f in enumerate(_FACTOR)])
        share = np.prod([own[_LEVELS[:, f]] for f, own in enumerate(self._shares)], axis=0)
        allowed = _JUMPS.all(axis=1) if lost else (move is not None) | _LEVELS[:, :2].all(axis=1)
        index = np.flatnonzero(allowed)
        cost = -np.log(share[index] / share[index].sum())
        pad = (0, 0), (0, 1)  # the transmitter's heading has no levels
        return Modes(index, np.pad(spread[index] ** 2, pad), np.pad(_JUMPS[index], pad), cost)

    def learn(self, modes: Modes, probability: np.ndarray) -> None:
        for factor, shares in enumerate(self._shares):
            won = np.bincount(_LEVELS[modes.index, factor], probability, len(shares))
            shares[:] = np.maximum(shares + LEARNING_RATE * (won - shares), LEAST_SHARE)


def relative_move(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """From one odometry pose (x, y, yaw) to the next, in the frame of the first."""
    step = rotated(after - before, -before[2])
    return np.array([step[0], step[1], wrap(step[2])])


def moved(state: np.ndarray, move: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """The state after a move, and its Jacobian."""
    move = np.zeros(3) if move is None else move
    step = rotated(np.array([move[0], move[1], 0.0]), state[YAW])
    jacobian = np.eye(STATE_SIZE)
    jacobian[POSITION, YAW] = -step[1], step[0], 0
    jacobian[TX_YAW_ERROR, TX_YAW_ERROR] = TX_YAW_MEMORY
    return state + np.r_[step, move[2], 0, (TX_YAW_MEMORY - 1) * state[TX_YAW_ERROR]], jacobian
