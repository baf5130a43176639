"""Multipath components (MPCs): extraction, clusters, tracks, the map and the Q-D model."""

from wifi_tracking.job_package import make_callable

make_callable(__name__)
