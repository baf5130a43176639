"""Bearings from the array that a moving antenna traces."""
