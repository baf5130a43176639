"""Sockets, serial ports and radios."""
