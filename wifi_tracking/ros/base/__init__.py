"""What the nodes are built from: topics, parameters, diagnostics, transforms and playback."""
