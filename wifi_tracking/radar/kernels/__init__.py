"""Compiled twins of the radar's loops, each named after the module that has its NumPy form.

Importing one needs Numba. Tests hold each equal to its NumPy form.
"""
