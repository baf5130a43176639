"""Passes that revise a track with what came later."""
