"""One step's MPCs, grouped around their cursors."""
