"""Alleman et al. (2024): the mechanism of swaps in spikes."""
