"""Channel state information to Doppler spectra."""
