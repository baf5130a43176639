"""Files and messages to records, and back."""
