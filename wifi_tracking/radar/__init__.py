"""Passive radar: IQ samples in; range-Doppler maps, detections and Doppler spectra out."""
