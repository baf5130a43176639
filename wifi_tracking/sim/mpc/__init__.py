"""A simulated channel-sounding campaign."""
