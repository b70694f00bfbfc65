"""Radmard, Bays & Lengyel (2025): networks trained by diffusion to make swaps."""
