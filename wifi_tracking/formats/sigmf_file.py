"""The public import path of `write_sigmf`."""

from wifi_tracking.formats.iq.sigmf_file import write_sigmf

__all__ = ["write_sigmf"]
