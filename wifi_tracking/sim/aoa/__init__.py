"""A robot that drives past fixed sources."""
