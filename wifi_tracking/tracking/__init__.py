"""Doppler spectra to tracks."""
