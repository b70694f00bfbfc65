"""Dong (2025): the capacity of noisy networks that obey Dale's law."""
