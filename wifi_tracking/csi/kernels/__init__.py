"""Compiled twins of the loops that run for every window. Tests hold each equal to its NumPy form.

Complex arrays are split into real and imaginary parts along their first axis, and the longest axis
comes last, so that loops take vector instructions.
"""
