"""From a sounder's records to MPCs."""
