"""The simulator. It makes signals from geometry; no estimator imports it."""
