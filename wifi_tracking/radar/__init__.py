"""Passive radar: IQ samples in; range-Doppler maps, detections and Doppler spectra out."""

from wifi_tracking.job_package import make_callable

make_callable(__name__)
