"""Sounder acquisitions, multipath lists, rooms and materials."""
