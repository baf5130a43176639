"""Multipath components (MPCs): extraction, clusters, tracks, the map and the Q-D model."""
