"""Sensory and memory rings in a loop (Yang, Zhang & Lim 2024).

Orientations are in degrees, from 0 to 180. The trials dataset doubles them onto the full circle.
"""
