"""Recursive estimators of one target's state: x, y, vx and vy."""
