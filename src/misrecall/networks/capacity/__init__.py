"""A Dale's-law rate network that holds up to ten items (Dong 2025, chapters 3 and 4)."""
