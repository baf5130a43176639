"""See with radio signals: tracking, bearings and channel maps for robots."""

__version__ = "0.1.0"
