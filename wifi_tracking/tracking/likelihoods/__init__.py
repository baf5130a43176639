"""From a frame of spectra to the likelihood of a target's state."""
