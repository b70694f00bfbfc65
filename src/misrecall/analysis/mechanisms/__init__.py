"""How swap errors come about in neural activity, after Alleman et al. (2024)."""
