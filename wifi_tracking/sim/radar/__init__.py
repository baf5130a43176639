"""Simulated IQ: a Wi-Fi access point, a room and its targets, as a coherent SDR hears them."""
