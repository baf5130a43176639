"""The files and streams of CSI radios."""
