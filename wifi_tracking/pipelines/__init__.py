"""Whole jobs: readers, stages and writers joined."""
