"""Dendritic networks trained to make errors (Radmard, Bays & Lengyel 2025)."""
